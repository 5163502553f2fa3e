"""Work that must end in time. All long work reports its progress, and that is where the clock is read."""

from collections.abc import Callable
from time import monotonic
from typing import TypeVar

from attrs import evolve

from qlambda.base.collector import collecting_seldom
from qlambda.base.limits import Limits, Observer

T = TypeVar("T")
U = TypeVar("U")

USABLE = 0.95
"""The share of a timeout for the work, which is not stopped at once."""


class OutOfTime(Exception):
    def __init__(self, deadline: "Deadline", task: str) -> None:
        self.deadline = deadline
        self.task = task


class Deadline(Observer):
    def __init__(self, inner: Observer, seconds: float) -> None:
        self.inner = inner
        self.end = monotonic() + seconds

    def progress(self, describe: Callable[[], str]) -> None:
        self.inner.progress(describe)
        if monotonic() > self.end:
            raise OutOfTime(self, describe())

    def advise(self, advice: str) -> None:
        self.inner.advise(advice)


def seconds_left(limits: Limits) -> float:
    observer = limits.observer
    return observer.end - monotonic() if isinstance(observer, Deadline) else float("inf")


def within(seconds: float, limits: Limits, work: Callable[[Limits], T]) -> T | None:
    """None if the time ran out."""
    return in_time(seconds, limits, work, lambda _: None)


def in_time(seconds: float, limits: Limits, work: Callable[[Limits], T], otherwise: Callable[[str], U]) -> T | U:
    """`otherwise` is told what was under way. An earlier deadline of `limits` still holds, and passes through."""
    deadline = Deadline(limits.observer, seconds)
    try:
        with collecting_seldom():
            return work(evolve(limits, observer=deadline))
    except OutOfTime as late:
        if late.deadline is not deadline:
            raise
        return otherwise(late.task)
