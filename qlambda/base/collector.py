"""Keeping Python's cycle collector out of passes that only build."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_LARGE_TEXT = 10_000
_SELDOM = 2_000_000


@contextmanager
def building_from(characters: int) -> Iterator[None]:
    """A long text becomes large trees that all stay, and which the collector would read again and again."""
    pauses = characters > _LARGE_TEXT and gc.isenabled()
    try:
        if pauses:
            gc.disable()
        yield
    finally:
        if pauses:
            gc.enable()


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """For long work that builds much, and may also leave cycles behind."""
    before = gc.get_threshold()
    try:
        gc.set_threshold(before[0] and max(before[0], _SELDOM), *before[1:])
        yield
    finally:
        gc.set_threshold(*before)
