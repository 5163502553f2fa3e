"""released.txt is the surface of the releases so far. A release adds lines to it, and none is ever changed."""

from pathlib import Path

from tests.api.surface import surface


def test_all_that_was_released_is_still_there():
    released, today = Path(__file__).with_name("released.txt").read_text("utf-8").splitlines(), surface()
    assert released and [line for line in released if line not in today] == []
