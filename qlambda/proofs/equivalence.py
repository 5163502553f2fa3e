"""`equiv` on recorded circuits."""

import math
from collections.abc import Hashable, Sequence

from qlambda.base.diagnostics import undecided
from qlambda.base.limits import SYMBOLIC
from qlambda.checker.definitions import Definition
from qlambda.denotation.equivalence import CLAIM, Equivalence
from qlambda.denotation.maps import TOLERANCE
from qlambda.denotation.phases import largest_phase
from qlambda.proofs.cases import Case, cases_of
from qlambda.proofs.clock import Clock
from qlambda.proofs.findings import Dirty, Experiment, Finding, Proved, Stuck
from qlambda.proofs.phases import FULL, RADIAN
from qlambda.proofs.pieces import pieces_of
from qlambda.proofs.reports import dirty, input_of, witness_of, witness_of_dirt
from qlambda.proofs.strategy import Attempts


def by_path_sums(subjects: Sequence[Definition], length: int | None, clock: Clock, by_wires: bool) -> Equivalence:
    stuck, phases = None, list[int]()
    for case in cases_of(subjects, length, clock, by_wires):
        found = _finding(case, clock)
        if isinstance(found, Dirty):
            if found.side is None or found.probability <= 2 * TOLERANCE:
                raise dirty(case, found)
            return Equivalence(False, None, 0.0, witness_of_dirt(case, found), method=SYMBOLIC)
        if isinstance(found, Experiment):
            return Equivalence(False, None, 0.0, witness_of(case, found), method=SYMBOLIC)
        if isinstance(found, Stuck):
            stuck = stuck or found
        elif isinstance(found, Proved):
            is_unitary = (
                0 < case.input.qubits == sum(getattr(name, "kind", "") == "qubit" for name in case.programs[0].outputs)
            )
            phases += [found.phase] if found.phase is not None and is_unitary else []
        else:
            where = f"for the input {input_of(case, found.start)[0]}, " * bool(case.input.bits)
            remark = f"{where}the Choi states of some independent part have fidelity {found.fidelity:.12g}"
            return Equivalence(
                False, None, 0.0, remarks=(remark, "no product input was found that shows it"), method=SYMBOLIC
            )
    if stuck:
        return Equivalence(None, None, 0.0, doubt=undecided(CLAIM, stuck.reason, help=stuck.help), method=SYMBOLIC)
    phase = largest_phase(math.remainder(each % FULL / RADIAN, math.tau) for each in phases)
    return Equivalence(True, None, 0.0, phase=phase, method=SYMBOLIC)


def _finding(case: Case, clock: Clock) -> Finding:
    """Every piece keeps the trace, so a difference in one is a difference."""
    error, stuck, proofs = case.error, None, dict[Hashable, Proved | Stuck]()
    phase: int | None = 0
    pieces = pieces_of(*case.programs)
    for number, piece in enumerate(pieces):
        # What is given may tell pieces apart by which bits they read.
        pattern = piece.pattern() if case.given == 1 else number
        found = proofs.get(pattern) or Attempts(piece, case.frame, case.given, clock, case.error).finding()
        if not isinstance(found, Proved | Stuck):
            return found
        proofs[pattern] = found
        if isinstance(found, Stuck):
            stuck = stuck or found
        else:
            error += found.error
            phase = None if phase is None or found.phase is None else phase + found.phase
    if not stuck and error > TOLERANCE:
        return Stuck(f"they agree once angles are moved by {error:.2g} in all, and only {TOLERANCE:g} is allowed")
    return stuck or Proved(error, phase)
