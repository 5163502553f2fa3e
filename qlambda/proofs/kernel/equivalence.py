"""Whether two circuits are equivalent: how the findings on their cases and components add up to one answer.

The circuits may come from anywhere, since nothing here knows of terms.
"""

from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from typing import NamedTuple, Protocol

from qlambda.base.deadlines import seconds_left
from qlambda.circuits.circuit import Circuit, Fail, Measure, statements_in
from qlambda.circuits.identity import are_identical
from qlambda.circuits.normal_form import in_normal_form
from qlambda.denotation.maps import TOLERANCE
from qlambda.evaluator.values import wires_in
from qlambda.proofs.kernel.angles import Angle
from qlambda.proofs.kernel.cases import Case, cases_of
from qlambda.proofs.kernel.clock import BUILDING, LOOKING_FOR_AN_ERROR, Clock, Late
from qlambda.proofs.kernel.comparison import Comparison
from qlambda.proofs.kernel.components import components_of
from qlambda.proofs.kernel.experiments import SumPair
from qlambda.proofs.kernel.findings import Experiment, FidelityGap, Finding, Inconclusive, Proved
from qlambda.proofs.kernel.instructions import ErrorFlag
from qlambda.proofs.kernel.lowering import Unsupported
from qlambda.quantum.operations import Prepare, Release
from qlambda.symbolic.bits import SymBit

_SECONDS_FOR_AN_ERROR = 5


class Search(Protocol):
    """The heuristics that the kernel is given. They choose which of its checks to run, and can show nothing else."""

    clock: Clock
    shows_steps: bool
    up_to: float | None
    """The worst-case trace distance that the question allows."""

    def align(self, first: Circuit, second: Circuit, by_wires: bool) -> Proved | None: ...

    def compare(self, comparison: Comparison) -> Finding: ...

    def find_error(self, pair: SumPair) -> Experiment | None: ...


class Agreement(NamedTuple):
    """The circuits are equivalent, and neither can end in a run-time error."""

    global_phases: Sequence[Angle] = ()
    """The angle between them, for each case in which they are unitary."""
    error: float = 0.0
    """A bound on the distance that rounding and moved angles leave between them."""


class Disagreement(NamedTuple):
    """A difference or a run-time error, in one case of the input's bits."""

    case: Case
    finding: Experiment | FidelityGap

    @property
    def is_run_time_error(self) -> bool:
        return isinstance(self.finding, Experiment) and self.finding.is_run_time_error


def compare_circuits(first: Circuit, second: Circuit, search: Search) -> Agreement | Disagreement | Inconclusive:
    """Compare two circuits that take the same number of qubits and no bits. It may raise `Unsupported`."""
    assert len(first.inputs) == len(second.inputs)
    return compare_in_normal_form(in_normal_form(first), in_normal_form(second), (), search, by_wires=False)


def compare_in_normal_form(
    first: Circuit, second: Circuit, bits: Sequence[SymBit], search: Search, by_wires: bool
) -> Agreement | Disagreement | Inconclusive:
    """Compare two circuits in the form of `circuits/normal_form.py`. `bits` are the input bits that they share.

    A run-time error is reported in preference to a difference, as matrices do. With `by_wires`, only the order of the
    bits and the qubits in a result counts, and not how they are grouped.
    """
    cases = (case._replace(up_to=search.up_to) for case in cases_of([first, second], bits, search.clock, by_wires))
    if first.error + second.error <= TOLERANCE and are_identical(first, second):
        return _same_circuit(first, first.error + second.error, cases, search)
    proof = None if bits else search.align(first, second, by_wires)
    if proof is not None and proof.error <= max(search.up_to or 0.0, TOLERANCE):
        return Agreement([] if proof.global_phase is None else [proof.global_phase], proof.error)
    inconclusive, phases, error = None, [], 0.0
    for case in cases:
        finding = compare_case(case, search)
        if isinstance(finding, Inconclusive):
            inconclusive = inconclusive or finding
        elif isinstance(finding, Proved):
            error = max(error, finding.error)
            if finding.global_phase is not None and case.has_global_phase and _keeps_its_width(first):
                phases.append(finding.global_phase)
        else:
            disagreement = Disagreement(case, finding)
            if disagreement.is_run_time_error or not (may_fail(first) or may_fail(second)):
                return disagreement
            return error_among(chain([case], cases), search) or disagreement
    return inconclusive or Agreement(phases, error)


def compare_case(case: Case, search: Search) -> Finding:
    """Compare the components one by one. Each keeps the trace, so a difference in one is a difference in the whole."""
    error, inconclusive, by_pattern = case.error, None, dict[Hashable, Proved | Inconclusive]()
    phase: Angle | None = 0
    for number, component in enumerate(components_of(*case.programs)):
        # A proof may use what is given about the bits that its component reads. Another reads other bits.
        pattern = component.pattern() if case.given == 1 else number
        first, second = component.programs
        finding: Finding
        if pattern in by_pattern:
            finding = by_pattern[pattern]
        elif first == second and not component.error_flags:
            finding = Proved(0.0, 0 if component.is_unitary else None)
        else:
            search.clock.begin(BUILDING)
            finding = search.compare(Comparison(component, case, search.shows_steps))
        if isinstance(finding, Experiment | FidelityGap):
            return finding
        is_inexact = isinstance(finding, Proved) and case.up_to is not None and finding.error > TOLERANCE
        if is_inexact and pattern not in by_pattern and not case.impossible.issuperset(component.error_flags):
            finding = Inconclusive("they agree once angles are moved, but some input may lead to a run-time error")
        by_pattern[pattern] = finding
        if isinstance(finding, Inconclusive):
            inconclusive = inconclusive or finding
        else:
            case.impossible.update(component.error_flags)
            error += finding.error
            phase = None if phase is None or finding.global_phase is None else phase + finding.global_phase
    if not inconclusive and error > case.allowed:
        return Inconclusive(
            f"they agree once angles are moved by {error:.2g} in all, and only {case.allowed:g} is allowed"
        )
    return inconclusive or Proved(error, phase)


def _keeps_its_width(circuit: Circuit) -> bool:
    return all(0 < len(circuit.inputs) == len(wires_in(result)) for result in circuit.results)


def _same_circuit(
    circuit: Circuit, error: float, cases: Iterable[Case], search: Search
) -> Agreement | Disagreement | Inconclusive:
    """A circuit is equivalent to itself, provided that no input leads it to a run-time error."""
    inconclusive = None
    if may_fail(circuit):
        for case in cases:
            if experiment := _error_in_case(case, search):
                return Disagreement(case, experiment)
            names = (name for program in case.programs for name in program.outputs)
            if not case.impossible.issuperset(name for name in names if isinstance(name, ErrorFlag)):
                inconclusive = Inconclusive("they are one circuit, but some input may lead it to a run-time error")
    statements = list(statements_in(circuit.body))
    new_qubits = sum(isinstance(each, Prepare) - isinstance(each, Release) for each in statements)
    is_unitary = not new_qubits and not any(isinstance(each, Measure) for each in statements)
    return inconclusive or Agreement([0] if is_unitary and _keeps_its_width(circuit) else [], error)


# Run-time errors


def may_fail(circuit: Circuit) -> bool:
    """Whether a circuit has an `error` or takes back an ancilla."""
    return any(isinstance(statement, Release | Fail) for statement in statements_in(circuit.body))


def error_among(cases: Iterable[Case], search: Search) -> Disagreement | None:
    """Look briefly for a run-time error, where a difference is already known."""

    def look() -> Disagreement | None:
        try:
            return next((Disagreement(case, found) for case in cases if (found := _error_in_case(case, search))), None)
        except Unsupported:
            return None

    seconds = min(_SECONDS_FOR_AN_ERROR, seconds_left(search.clock.limits) / 2)
    result = search.clock.attempt(LOOKING_FOR_AN_ERROR, seconds, look)
    return None if isinstance(result, Late) else result


def _error_in_case(case: Case, search: Search) -> Experiment | None:
    """Search each component. The error flags that are shown to be 0 on the way are added to `case.impossible`."""
    harmless: set[Hashable] = set()
    for component in components_of(*case.programs):
        if case.given == 1 and component.pattern() in harmless:
            case.impossible.update(component.error_flags)
        if case.impossible.issuperset(component.error_flags):
            continue
        search.clock.begin(LOOKING_FOR_AN_ERROR)
        if experiment := search.find_error(SumPair(component.programs, case)):
            return experiment
        if case.impossible.issuperset(component.error_flags):
            harmless.add(component.pattern())
    return None
