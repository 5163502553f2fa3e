"""Each source in messages/ has its reviewed errors beside it. UPDATE_SNAPSHOTS=1 rewrites them, for review."""

import os
from pathlib import Path

import pytest

from tests.support import cli

FOLDER = Path(__file__).parent / "messages"


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.iterdir() if path.suffix != ".txt"))
def test_message(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    result, snapshot = cli("check", name), FOLDER / f"{name}.txt"
    if os.environ.get("UPDATE_SNAPSHOTS"):
        snapshot.write_text(result.err, "utf-8")
    assert (result.status, result.err) == (1, snapshot.read_text("utf-8"))
