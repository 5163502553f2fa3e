"""The order of the optimiser's passes. Each step is kept only if it lowers the cost and the prover accepts it."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

from attrs import evolve

from qlambda.base.diagnostics import QLambdaError, undecided
from qlambda.base.limits import DEFAULT_TIMEOUT, Limits
from qlambda.circuits.circuit import Circuit, Statement, rewritten, statements_in
from qlambda.circuits.dataflow import footprint
from qlambda.circuits.hardware import for_hardware, returning_in_place
from qlambda.circuits.oracles import oracle_as_gates
from qlambda.circuits.synthesis import standard_gates
from qlambda.optimiser.cost import cost_of_circuit
from qlambda.optimiser.lowering import for_lowering
from qlambda.optimiser.obligations import (
    Obligation,
    for_any_angle,
    for_final_swaps,
    for_removals,
    for_replacement,
    for_segments,
)
from qlambda.optimiser.passes.cancellation import with_gates_cancelled
from qlambda.optimiser.passes.dead_qubits import explanation_of_removals, without_dead_qubits
from qlambda.optimiser.passes.expansions import fully_expanded, toffoli_expanded, with_temporary_ands
from qlambda.optimiser.passes.layers import with_layers_gathered, with_regions_replaced
from qlambda.optimiser.passes.resynthesis import with_blocks_resynthesised
from qlambda.optimiser.passes.rotation_merging import with_rotations_merged
from qlambda.optimiser.passes.segments import Cuts
from qlambda.optimiser.validation import NotProved, prove
from qlambda.quantum.operations import Oracle, Prepare, Unitary, wires_of

_DEAD_QUBITS, _CANCELLATION = "dead-qubit elimination", "gate cancellation"
_MERGE, _RESYNTHESIS = "rotation merging", "resynthesis"
_EXPANSION, _TEMPORARY_ANDS, _TODD = "expansion to Clifford+T", "the use of measurements", "TODD"

PASSES: dict[str, Callable[[Circuit, Cuts], Circuit]] = {
    _CANCELLATION: with_gates_cancelled,
    _MERGE: with_rotations_merged,
    _RESYNTHESIS: with_blocks_resynthesised,
}
_CANCELLING = _DEAD_QUBITS, _CANCELLATION
_MERGING = _MERGE, _DEAD_QUBITS, _CANCELLATION, _RESYNTHESIS
_MOST_ROUNDS = 8


class Optimised(NamedTuple):
    """A circuit that is proved equivalent to the source, its form for hardware, and a note for each step left out."""

    circuit: Circuit
    lowered: Circuit
    notes: list[str]


def optimised(circuit: Circuit, level: int, measures: bool, seconds: float, limits: Limits) -> Optimised:
    """Optimise a recorded circuit with one result. The proof of each step may take `seconds`."""
    driver = _Driver(level, seconds, limits)
    try:
        results = [driver.improved(driver.lowered(circuit), may_add_cnots=False)]
        if measures and (measured := driver.with_measurements(circuit)):
            results.append(measured)
        best = min(results, key=lambda result: cost_of_circuit(result.circuit))
        lowered = driver.for_hardware(best)
    except NotProved as failure:
        reason = f"{failure.step} cannot be left out, and {failure.reason}"
        raise QLambdaError([undecided("the result is equivalent to the source", reason, circuit.span)]) from None
    notes = [f"{step} was left out: {reason}" for step, reason in driver.left_out.items()]
    return Optimised(best.circuit, lowered, notes)


class _Proved(NamedTuple):
    """A circuit that is equivalent to the source, to within `error`."""

    circuit: Circuit
    error: float = 0.0


class _Step(NamedTuple):
    """A circuit that is equivalent to the one before it in a plan, if these obligations hold."""

    name: str
    circuit: Circuit
    obligations: Iterable[Obligation]


_Plan = list[_Step]


class _Driver:
    """Makes plans, which are cheap, and proves only the best."""

    def __init__(self, level: int, seconds: float, limits: Limits) -> None:
        self.level = level
        self.seconds = seconds
        self.limits = limits
        self.left_out: dict[str, str] = {}
        """The steps that were not proved, each with the reason. They are not tried again."""

    # The steps that cannot be left out

    def lowered(self, circuit: Circuit, measures: bool = False) -> _Proved:
        """The circuit in the gates of OpenQASM, with its qubits returned in place."""

        def as_gates(statement: Statement) -> Sequence[Statement]:
            if isinstance(statement, Oracle):
                return oracle_as_gates(statement, circuit, measures)
            return list(standard_gates(statement)) if isinstance(statement, Unitary) else [statement]

        step = _replacing("lowering to basic gates", circuit, as_gates)
        in_place = returning_in_place(step.circuit)
        plan = [step, _Step(step.name, in_place, for_final_swaps(step.circuit, in_place))]
        return self._proved(_Proved(circuit), plan, self.seconds if measures else max(self.seconds, DEFAULT_TIMEOUT))

    def for_hardware(self, result: _Proved) -> Circuit:
        """The circuit with its conditions stored in bits, and with resets."""
        lowered = for_hardware(result.circuit)
        step = _Step("lowering to hardware", lowered, for_lowering(result.circuit, lowered))
        return self._proved(result, [step], max(self.seconds, DEFAULT_TIMEOUT)).circuit

    # The steps that can

    def improved(self, start: _Proved, may_add_cnots: bool) -> _Proved:
        """Apply the steps of the chosen level."""
        result = self._best(start, self._merging_plans, may_add_cnots or self.level > 1)
        while self.level > 1 and (lower := self._best(result, self._todd_plans, True)) is not result:
            result = lower
        return result

    def with_measurements(self, circuit: Circuit) -> _Proved | None:
        """Optimise the circuit with temporary ANDs in its oracles, and in place of its other Toffoli gates."""
        if not any(map(_has_an_and, statements_in(circuit.body))):
            return None
        try:
            result = self._best(self.lowered(circuit, measures=True), self._cancelling_plans, True)
            replace = partial(with_temporary_ands, circuit=result.circuit)
            result = self._proved(result, [_replacing(_TEMPORARY_ANDS, result.circuit, replace)], self.seconds)
        except NotProved as failure:
            self.left_out[_TEMPORARY_ANDS] = failure.reason
            return None
        return self.improved(result, True)

    def _best(self, start: _Proved, plans: Callable[[Circuit], list[_Plan]], may_add_cnots: bool) -> _Proved:
        """Prove the cheapest plan that is an improvement. If a step fails, plan again without its pass."""
        limit = cost_of_circuit(start.circuit)
        while True:
            costs = [(cost_of_circuit(plan[-1].circuit), plan) for plan in plans(start.circuit) if plan]
            allowed = [
                (cost, plan)
                for cost, plan in costs
                if cost < limit
                and cost.t_count <= limit.t_count
                and (may_add_cnots or cost.two_qubit <= limit.two_qubit)
            ]
            if not allowed:
                return start
            try:
                return self._proved(start, min(allowed, key=lambda option: option[0])[1], self.seconds)
            except NotProved as failure:
                self.left_out[failure.step] = failure.reason

    def _proved(self, start: _Proved, plan: _Plan, seconds: float) -> _Proved:
        for name, circuit, obligations in plan:
            start = _Proved(circuit, prove(name, obligations, start.error, seconds, self.limits))
        return start

    # Plans

    def _cancelling_plans(self, circuit: Circuit) -> list[_Plan]:
        return [self._repeated(circuit, _CANCELLING)]

    def _merging_plans(self, circuit: Circuit) -> list[_Plan]:
        """Cancel gates, and merge rotations with none, some or all of the controlled gates written out."""
        start = self._repeated(circuit, _CANCELLING)
        circuit = start[-1].circuit if start else circuit
        plans, sizes = [start + self._repeated(circuit, _MERGING)], {cost_of_circuit(circuit).statements}
        for expansion in (toffoli_expanded, fully_expanded):
            step = _replacing(_EXPANSION, circuit, expansion)
            if (size := cost_of_circuit(step.circuit).statements) not in sizes and _EXPANSION not in self.left_out:
                sizes.add(size)
                plans.append([*start, step, *self._repeated(step.circuit, _MERGING)])
        return plans

    def _todd_plans(self, circuit: Circuit) -> list[_Plan]:
        """One round of TODD: gather layers of T gates, replace each by a smaller one, and tidy up."""
        if not self.left_out.keys().isdisjoint((_EXPANSION, _TODD)):
            return []
        expansion = _replacing(_EXPANSION, circuit, fully_expanded)
        gathered, regions = with_layers_gathered(expansion.circuit, cuts := Cuts(), self._tick)
        if not regions:
            return []
        replaced = with_regions_replaced(gathered, edges := Cuts(), regions)
        steps = [
            _Step(_TODD, gathered, map(for_any_angle, for_segments(expansion.circuit, gathered, cuts))),
            _Step(_TODD, replaced, for_segments(gathered, replaced, edges)),
        ]
        return [[expansion, *steps, *self._repeated(replaced, _MERGING)]]

    def _repeated(self, circuit: Circuit, names: Sequence[str]) -> _Plan:
        """Apply some passes in turn, until none of them lowers the cost."""
        plan, cost, idle = list[_Step](), cost_of_circuit(circuit), 0
        for name in islice(cycle(names), _MOST_ROUNDS * len(names)):
            self._tick()
            idle += 1
            if name not in self.left_out:
                step = _applied(name, circuit)
                if (lower := cost_of_circuit(step.circuit)) < cost:
                    plan, circuit, cost, idle = [*plan, step], step.circuit, lower, 0
            if idle == len(names):
                break
        return plan

    def _tick(self) -> None:
        self.limits.observer.progress(lambda: "optimising the circuit")


def _has_an_and(statement: Statement) -> bool:
    return isinstance(statement, Oracle) or (isinstance(statement, Unitary) and len(wires_of(statement)) > 2)


def _applied(name: str, circuit: Circuit) -> _Step:
    """The step that applies the pass of this name."""
    if name == _DEAD_QUBITS:
        result = without_dead_qubits(circuit)
        return _Step(name, result, for_removals(circuit, result, explanation_of_removals(circuit)))
    result = PASSES[name](circuit, cuts := Cuts())
    return _Step(name, result, for_segments(circuit, result, cuts))


def _replacing(name: str, circuit: Circuit, replace: Callable[[Statement], Sequence[Statement]]) -> _Step:
    """The step that replaces statements one by one. New wires are ancillas, which start in 0."""
    pairs = []

    def replaced(statement: Statement) -> Sequence[Statement]:
        if (replacement := replace(statement)) != [statement]:
            pairs.append(([statement], replacement))
        return replacement

    body = rewritten(circuit.body, replaced)
    width = max(circuit.width, max(footprint(body).wires, default=-1) + 1)
    ancillas = [Prepare(wire, 0, circuit.span) for wire in range(circuit.width, width)]
    obligations = (for_replacement(before, after, circuit.width) for before, after in pairs)
    return _Step(name, evolve(circuit, body=(*ancillas, *body), width=width), obligations)
