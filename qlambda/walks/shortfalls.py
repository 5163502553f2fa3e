"""The probability that an exact walk found no result for, and why."""

from enum import Enum
from typing import NamedTuple

from qlambda.base.diagnostics import Diagnostic, undecided


class Reason(Enum):
    """Why some probability was cut off, and what would help."""

    TOLERANCE = "branches below the tolerance were left out", "lower --tolerance"
    STEPS = "the search ran out of steps", "raise --max-steps"
    ROUNDING = (
        "rounding hides whether, or where, a loop ends",
        "write its angles as fractions of pi, or carry fewer qubits through it",
    )


class Shortfall(NamedTuple):
    diverged: float = 0.0
    """Shown never to end."""
    cut_off: float = 0.0
    """Not known to end, nor not to."""
    misplaced: float = 0.0
    """How much of the rest rounding may have given to the wrong result. It is part of `cut_off` too."""
    reason: Reason = Reason.TOLERANCE
    """For the largest part of `cut_off`."""

    @property
    def unfinished(self) -> float:
        return min(self.diverged + self.cut_off, 1.0)

    def plus(self, other: "Shortfall") -> "Shortfall":
        reason = max(self, other, key=lambda each: each.cut_off).reason
        cut_off = min(self.cut_off + other.cut_off, 1.0)
        return Shortfall(self.diverged + other.diverged, cut_off, self.misplaced + other.misplaced, reason)

    def within(self, missing: float) -> "Shortfall":
        """Where this is an upper bound, and `missing` is how much is really without a result."""
        cut_off = min(missing + self.misplaced, self.cut_off)
        return self._replace(diverged=max(missing - cut_off, 0.0), cut_off=cut_off)

    def undecided(self, claim: str) -> Diagnostic:
        why, advice = self.reason.value
        return undecided(claim, f"probability {self.cut_off:.3g} is unfinished, because {why}", help=advice)


NO_SHORTFALL = Shortfall()
