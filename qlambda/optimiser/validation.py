"""Translation validation: the prover is given the obligations of each step that the optimiser takes."""

from collections.abc import Hashable, Iterable
from contextlib import suppress

from qlambda.base.deadlines import in_time, watching_memory
from qlambda.base.diagnostics import QLambdaError, internal
from qlambda.base.limits import Limits
from qlambda.circuits.circuit import (
    statements_in,
)
from qlambda.denotation.maps import TOLERANCE
from qlambda.optimiser.obligations import Obligation
from qlambda.optimiser.restating import restated
from qlambda.proofs.kernel.clock import Clock
from qlambda.proofs.kernel.equivalence import Agreement, Disagreement, compare_circuits
from qlambda.proofs.kernel.lowering import Unsupported
from qlambda.proofs.search.portfolio import Portfolio
from qlambda.quantum.operations import has_unknown_angle


class NotProved(Exception):
    """The prover neither proved nor refuted a step."""

    def __init__(self, step: str, reason: str) -> None:
        self.step = step
        self.reason = reason


def prove(step: str, obligations: Iterable[Obligation], error: float, seconds: float, limits: Limits) -> float:
    """Prove the obligations of a step, and return `error` plus the distance that rounding leaves between their sides.

    It raises `NotProved` if it cannot, and an internal error if one is false.
    """

    def work(timed: Limits) -> float:
        total, proved = error, dict[Hashable, float]()
        for obligation in obligations:
            if obligation.key is None or obligation.key not in proved:
                proved[obligation.key] = _distance(step, obligation, timed)
            total += proved[obligation.key]
        if total > TOLERANCE:
            raise NotProved(step, f"its rounding errors add up to {total:.2g}, and only {TOLERANCE:g} is allowed")
        return total

    def late(task: str) -> float:
        raise NotProved(step, f"it was not proved in {seconds:g} s")

    return in_time(seconds, limits, work, late)


def _distance(step: str, obligation: Obligation, limits: Limits) -> float:
    """Prove one obligation, and return a bound on the distance between its sides."""
    if obligation.stronger:
        with suppress(NotProved):
            return _distance(step, obligation.stronger, limits)
    before, after = map(restated, obligation[:2])
    has_unknowns = any(map(has_unknown_angle, statements_in([*before.body, *after.body])))
    portfolio = Portfolio(Clock(watching_memory(limits, "this proof")), only_proves=has_unknowns)
    try:
        outcome = compare_circuits(before, after, portfolio)
    except Unsupported as obstacle:
        raise NotProved(step, f"it has no proof, since {obstacle.reason}") from None
    except QLambdaError as failure:
        if failure.diagnostics[0].code != "memory-limit":
            raise
        raise NotProved(step, "its proof needs more than --max-memory") from None
    if isinstance(outcome, Disagreement):
        raise internal(f"the prover refuted the optimiser's {step}")
    if not isinstance(outcome, Agreement):
        raise NotProved(step, f"it was not proved, since {outcome.reason}")
    return outcome.error
