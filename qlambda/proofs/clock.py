"""The time that a proof has, in shares for its attempts."""

from collections.abc import Callable
from typing import TypeVar

from qlambda.base.deadlines import seconds_left, within
from qlambda.base.limits import Limits

T = TypeVar("T")


class Clock:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.task = "recording the circuits"

    def tick(self) -> None:
        self.limits.observer.progress(self._describe)

    def _describe(self) -> str:
        return self.task

    def attempt(self, task: str, share: float, work: Callable[[], T], most: float = float("inf")) -> T | None:
        """None if it takes more than this share of the time that is left, or than `most` seconds."""
        before, self.task = self.limits, task

        def timed(limits: Limits) -> T:
            self.limits = limits
            try:
                return work()
            finally:
                self.limits = before

        return within(min(share * seconds_left(before), most), before, timed)
