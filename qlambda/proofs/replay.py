"""What path sums have found, run again in the ordinary evaluator and the exact simulator.

A witness that does not reproduce is an internal error. One whose run needs more than a little time or memory cannot
be checked in this way, and stands on the path sums alone.
"""

from collections.abc import Callable, Hashable, Sequence
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np
from attrs import evolve

from qlambda.base.deadlines import seconds_left, within
from qlambda.base.diagnostics import QLambdaError, internal, is_limit
from qlambda.base.error_codes import PROGRAM_ERRORS
from qlambda.base.limits import Limits
from qlambda.base.source import NOWHERE, Span
from qlambda.circuits.circuit import Fail, While, statements_in
from qlambda.denotation.maps import TOLERANCE, weight
from qlambda.evaluator.compiler import function_of_effects
from qlambda.evaluator.machine import Change, MachineView
from qlambda.evaluator.values import Closure, Value, Wire, linked_list
from qlambda.proofs.kernel.claims import Refuted
from qlambda.proofs.kernel.composition import PauliProduct
from qlambda.proofs.kernel.findings import FidelityGap, StateProjector
from qlambda.proofs.kernel.instructions import ErrorFlag
from qlambda.proofs.kernel.interfaces import ProductInput, outputs_of, product_input
from qlambda.proofs.kernel.lowering import Output
from qlambda.proofs.kernel.recordings import Recording
from qlambda.proofs.reports import error_on
from qlambda.quantum.gates import FIXED
from qlambda.quantum.operations import Operation, Prepare, Release, Unitary
from qlambda.quantum.states.memory import Memory, dirty_ancilla
from qlambda.quantum.states.mps.conversion import fidelity
from qlambda.simulation.exact import Exact
from qlambda.simulation.pace import Paced, TooSlow, steps_of_a_run
from qlambda.simulation.residuals import Residual
from qlambda.symbolic.bits import BoolExpr, xor
from qlambda.symbolic.reals import concrete

T = TypeVar("T")

_SECONDS, _BYTES = 1.0, 2**24
_WIDEST_VECTOR = 16
_CUT_OFF, _ROUNDING = 1e-14, 1e-11
_PREPARATIONS = {
    "0": (0, ()),
    "1": (1, ()),
    "+": (0, ("H",)),
    "-": (1, ("H",)),
    "r": (0, ("H", "S")),
    "l": (1, ("H", "S")),
}
_TO_STANDARD_BASIS = {"X": ("H",), "Y": ("Sdg", "H"), "Z": ()}


def confirm(refuted: Refuted, by_wires: bool, limits: Limits) -> None:
    """Run a finding again. If it does not reproduce, raise an internal error. A run-time error is raised too."""
    sides, case, finding = refuted
    given = product_input(case.inputs, finding.state)
    for side in sides:
        side.validate(limits, given.bits)
    if isinstance(finding, FidelityGap):
        return  # It names no experiment.
    if isinstance(observable := finding.observable, ErrorFlag):
        probability = max(finding.probabilities)
        raise _confirmed_error(sides[finding.probabilities.index(probability)], given, observable, probability, limits)

    def compare(limits: Limits) -> None:
        for side, claimed in zip(sides, finding.probabilities, strict=True):
            if isinstance(observable, StateProjector):
                target = sides[observable.side], product_input(case.inputs, observable.state)
                least, most = _probability_of_state(side, given, *target, by_wires, limits)
            else:
                least, most = _probability_of_plus(side, given, observable, by_wires, limits)
            margin = finding.error + _ROUNDING
            if not least - margin <= claimed <= most + margin:
                raise internal(
                    f"a witness has probability {claimed:.12g} by path sums, and {least:.12g} when it is run"
                )

    _if_it_can_be_simulated(compare, limits)


def _confirmed_error(
    side: Recording, given: ProductInput, flag: ErrorFlag, probability: float, limits: Limits
) -> QLambdaError:
    """The run-time error of a term on an input: the evaluator's own, if the run can be simulated."""
    outcome = _outcome_of_run(side, given, limits)
    if outcome.error is None and probability > outcome.unfinished + TOLERANCE:
        raise internal(f"an input fails with probability {probability:.3g} by path sums, and not when it is run")
    return error_on(
        side.input, given, outcome.error or flag.failure or dirty_ancilla(Release(0, flag.span), probability)
    )


def raise_certain_error(sides: Sequence[Recording], limits: Limits) -> None:
    """Raise the error of a circuit that ends in one whatever its input is. That takes no path sum."""
    for side in sides:
        if not (side.circuit.body and isinstance(last := side.circuit.body[-1], Fail)):
            continue
        outcome = _outcome_of_run(side, ProductInput([0] * len(side.input.bits), "0" * side.input.qubits), limits)
        if outcome.error is not None:
            raise outcome.error
        if outcome.unfinished < 1 - TOLERANCE:
            raise internal("a circuit always fails, and its program does not when it is run")
        if not _has_loop(side):  # Otherwise it may never get there.
            raise last.failure


def _has_loop(side: Recording) -> bool:
    return any(isinstance(statement, While) for statement in statements_in(side.circuit.body))


def _if_it_can_be_simulated(work: Callable[[Limits], T], limits: Limits) -> T | None:
    """Do some work in little time and memory. None if that was not enough."""
    small = evolve(limits, max_memory=min(limits.max_memory, _BYTES))
    try:
        return within(min(_SECONDS, seconds_left(limits) / 2), small, work)
    except TooSlow:
        return None
    except QLambdaError as failure:
        if not is_limit(failure.diagnostics[0]):
            raise
        return None


def _run(
    side: Recording, given: ProductInput, then: Closure, limits: Limits, keep_states: bool = False
) -> tuple[Exact, Residual]:
    """Every branch of a term on an input, followed by a function. The residual says what has no result."""
    memory = Memory(limits)
    for wire, letter in enumerate(given.letters):
        bit, gates = _PREPARATIONS[letter]
        memory.apply([Prepare(wire, bit, NOWHERE), *_gates_on(wire, gates)])

    def length() -> int:
        """A loop has no length, so a walk through one is stopped only by its deadline."""
        return 0 if _has_loop(side) else steps_of_a_run(side.machine(given.bits, limits))

    walk = Paced(limits, _CUT_OFF, keep_states, length)
    return walk, walk.run(side.machine(given.bits, limits, then), memory)


def _gates_on(wire: int, names: Sequence[str]) -> list[Operation]:
    return [Unitary(FIXED[name], (wire,)) for name in names]


class _Outcome(NamedTuple):
    """The run-time error that a run met, or else the probability that it left unfinished."""

    error: QLambdaError | None = None
    unfinished: float = 1.0


def _outcome_of_run(side: Recording, given: ProductInput, limits: Limits) -> _Outcome:
    """Run a term for its errors alone. If it is too large to simulate, all of it is unfinished."""

    def run(limits: Limits) -> _Outcome:
        _, residual = _run(side, given, function_of_effects([lambda machine, span, result: Change(())]), limits)
        return _Outcome(unfinished=residual.unfinished)

    try:
        return _if_it_can_be_simulated(run, limits) or _Outcome()
    except QLambdaError as failure:
        if failure.diagnostics[0].code not in PROGRAM_ERRORS:
            raise
        return _Outcome(failure)


def _probability_of_plus(
    side: Recording, given: ProductInput, paulis: PauliProduct, by_wires: bool, limits: Limits
) -> tuple[float, float]:
    """Bounds on the probability that a product of Pauli matrices on the result is +1."""

    def select(machine: MachineView, span: Span, result: Value) -> Change:
        """Keep only what is observed, so that outcomes which nothing reads need not be listed."""
        outputs = outputs_of([result], [1], by_wires)
        parity: BoolExpr = 0
        qubits: list[Value] = []
        for name, pauli in paulis.items():
            output = outputs.get(name, Output())
            if output.qubits:
                qubits += [(Wire(wire), pauli) for _, wire in output.qubits]
            elif pauli == "Z":
                parity = xor(parity, output.bits)
            else:
                qubits.append((None, pauli))  # On a basis state, X and Y are a fair coin.
        return Change((parity, linked_list(qubits)))

    def gather(machine: MachineView, span: Span, selected: Value) -> Change:
        """Add the parity of all that is observed onto one new qubit."""
        (parity, rest), wires = selected, count(machine.next_wire)
        operations: list[Operation] = [Prepare(total := next(wires), concrete(parity), span)]
        while rest is not None:
            (wire, pauli), rest = rest.head, rest.tail
            if wire is None:
                operations.append(Prepare(wire := next(wires), 0, span))
            operations += [*_gates_on(wire, _TO_STANDARD_BASIS[pauli]), Unitary(FIXED["X"], (total,), (wire,))]
        return Change(Wire(total), operations, next(wires) - machine.next_wire)

    walk, residual = _run(side, given, function_of_effects([select, gather], then_measures=True), limits)
    return _bounds(walk.probabilities.get("0", 0.0), residual)


def _probability_of_state(
    side: Recording, given: ProductInput, other: Recording, its_input: ProductInput, by_wires: bool, limits: Limits
) -> tuple[float, float]:
    """Bounds on the probability that the result is the pure one which another run gives."""
    classical_parts: dict[frozenset[Hashable], int] = {}

    def flatten(machine: MachineView, span: Span, result: Value) -> Change:
        """A number for the classical part of the result, and its qubits in order."""
        outputs = outputs_of([result], [1], by_wires)
        ones = frozenset(name for name, output in outputs.items() if output.bits)
        qubits = [Wire(wire) for output in outputs.values() for _, wire in output.qubits]
        return Change((classical_parts.setdefault(ones, len(classical_parts)), linked_list(list[Value](qubits))))

    then = function_of_effects([flatten])
    walk, of_target = _run(other, its_input, then, limits, keep_states=True)
    key, bucket = next(iter(walk.states.items()))
    _, width = key
    walk, residual = _run(side, given, then, limits, keep_states=True)
    total, error = 0.0, 2 * of_target.rounding.amplitude
    branches = walk.states[key].branches if key in walk.states else []
    for branch in branches:
        value, its_error = _fidelity(bucket.branches[0].memory, branch.memory, width, limits)
        total, error = total + branch.weight * value, error + branch.weight * its_error
    least, most = _bounds(total, residual)
    return least - error, most + error


def _fidelity(pure: Memory, other: Memory, width: int, limits: Limits) -> tuple[float, float]:
    """The fidelity of a pure state with another, on the wires below `width`, and a bound on its error."""
    if width > _WIDEST_VECTOR and not (pure.dropped or other.dropped):
        return fidelity(pure.distinct_factors(range(width)), other.distinct_factors(range(width)), limits)
    vectors, _, _ = np.linalg.svd(pure.purification(range(width)), full_matrices=False)
    return weight(vectors[:, 0].conj() @ other.purification(range(width))), 0.0


def _bounds(probability: float, residual: Residual) -> tuple[float, float]:
    """The least and the most that a probability can be, if all that is unfinished may belong to it."""
    least, most = residual.bounds(probability)
    return least, most + residual.diverged
