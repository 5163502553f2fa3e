"""The time that a proof has, in shares for its attempts."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from qlambda.base.deadlines import in_time
from qlambda.base.limits import Limits

T = TypeVar("T")


Task: TypeAlias = tuple[str, Callable[[], T | None]]
"""What it is doing, and the work."""

BUILDING, SEARCHING = "turning the circuits into path sums", "looking for a counterexample"

_FIRST_SECONDS, _GROWTH = 1.0, 3


class Late(NamedTuple):
    task: str


class Clock:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.task = ""
        self.left = ""
        """What the rules have left so far, in words."""

    def begin(self, task: str) -> None:
        """Work on a new case or piece, of which nothing is left yet."""
        self.task, self.left = task, ""

    def tick(self) -> None:
        self.limits.observer.progress(self._describe)

    def _describe(self) -> str:
        return self.task + f"; {self.left}" * bool(self.left)

    def attempt(self, task: str, seconds: float, work: Callable[[], T]) -> T | Late:
        before, self.task = self.limits, task

        def timed(limits: Limits) -> T:
            self.limits = limits
            try:
                return work()
            finally:
                self.limits = before

        return in_time(seconds, before, timed, Late)

    def in_turns(self, tasks: Sequence[Task[T]], at_first: float = 0) -> Iterator[T]:
        """What the tasks give, as they end. One that is late starts again in the next round, with more time."""
        seconds = max(_FIRST_SECONDS, at_first)
        while tasks:
            late: list[Task[T]] = []
            for number, (task, work) in enumerate(tasks):
                is_alone = not late and number == len(tasks) - 1
                found = self.attempt(task, math.inf if is_alone else seconds, work)
                if isinstance(found, Late):
                    late.append((task, work))
                elif found is not None:
                    yield found
            tasks, seconds = late, seconds * _GROWTH
