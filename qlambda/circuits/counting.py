"""The resources of a circuit, in the worst case over its measurements."""

import math
from collections.abc import Iterable, Sequence

from attrs import evolve, frozen

from qlambda.base.trampoline import Recursion, run
from qlambda.checker.definitions import Definition
from qlambda.checker.dependencies import mentioned_by, reachable
from qlambda.circuits.abstract_interpretation import Approximation
from qlambda.circuits.circuit import (
    Assign,
    Barrier,
    Block,
    Call,
    Circuit,
    If,
    Measure,
    Reset,
    While,
    bits_read,
    blocks_of,
    statements_in,
)
from qlambda.circuits.conditions import with_stored_bits
from qlambda.circuits.costs import COSTS, costs_of
from qlambda.modules.circuit_files import file_behind
from qlambda.quantum.gates import GLOBAL_PHASE, controlled_name
from qlambda.quantum.marks import Detail, GateLabel
from qlambda.quantum.operations import Oracle, Unitary, wires_of


@frozen
class DefinitionCount:
    """What one definition contributes to a count. None is unbounded, or has its bound in `at_most`."""

    calls: int | None
    total: dict[str, int | None]
    """The gates, the measurements and any costs that are reached while it runs."""
    own: dict[str, int | None]
    """The part of those that is written in the definition itself."""
    at_most: "DefinitionCount | None" = None


@frozen
class PhysicalResources:
    """What a program needs under error correction, and the assumptions of that estimate."""

    qubits: int
    code_distance: int
    seconds: float
    hardware: str
    code: str
    error_budget: float
    """The probability with which the whole run may fail."""


@frozen(repr=False)
class Resources:
    """The qubits, depth, gates and measurements that a program needs.

    Each number is its own worst case over the outcomes, and None means that it is not known exactly. `depth` counts
    layers of gates and measurements. Measured and dropped qubits are reused.
    """

    qubits: int | None
    depth: int | None
    gates: dict[str, int | None]
    measurements: int | None
    at_least: "Resources | None" = None
    """If a loop could not be followed to its end: the numbers at the point where counting stopped."""
    is_expanded: bool = False
    toffoli: int | None = None
    t_count: int | None = None
    rotations: int | None = None
    two_qubit: int | None = None
    """`toffoli`, `t_count`, `rotations` and `two_qubit` are set only in an expanded count: see `circuits/costs.py`."""
    at_most: "Resources | None" = None
    """If the program was counted without unrolling: an upper bound on each number that has one."""
    by_definition: dict[str, DefinitionCount] | None = None
    physical: PhysicalResources | None = None

    def __repr__(self) -> str:
        names = ["qubits", "depth", "gates", "measurements"]
        if self.is_expanded:
            names += COSTS
        names += [name for name in ("at_most", "by_definition", "physical") if getattr(self, name) is not None]
        return f"Resources({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


class _Tally:
    """The counts and the schedule of one block, in the worst case over the conditionals inside it."""

    def __init__(self, times: dict[object, int], start: int = 0) -> None:
        self.gates: dict[str, float] = {}
        self.totals: dict[str, float] = {}
        """The measurements and the costs, by the names of their fields in `Resources`."""
        self.times = times
        """The layer in which each wire and each bit was last busy."""
        self.start = start
        """The layer after which the bits of the enclosing conditions are known."""

    def time_of(self, keys: Iterable[object]) -> int:
        """The first layer after which all these wires and bits are free."""
        return max([self.start, *[self.times.get(key, 0) for key in keys]])

    def occupy(self, keys: Sequence[object], layers: int = 1, after: Sequence[object] = ()) -> None:
        """Schedule an operation on these wires and bits as early as possible. It also waits for those in `after`."""
        self.times.update(dict.fromkeys(keys, layers + self.time_of([*keys, *after])))

    def add_worst(self, arms: Sequence["_Tally"], factor: float) -> None:
        """Add the worst case of several alternative blocks, one of which runs, `factor` times."""
        for counts, of_arms in ((self.gates, [a.gates for a in arms]), (self.totals, [a.totals for a in arms])):
            for name in dict.fromkeys(name for of_arm in of_arms for name in of_arm):
                _add(counts, name, factor * max(of_arm.get(name, 0) for of_arm in of_arms))
        self.times = times = arms[0].times
        for arm in arms[1:]:
            times |= {key: time for key, time in arm.times.items() if time > times.get(key, 0)}


def _add(counts: dict[str, float], name: str, number: float) -> None:
    counts[name] = counts.get(name, 0) + number


class _Counter:
    """Counts a circuit whose conditions are stored bits, taking each loop to run `rounds` times."""

    def __init__(self, circuit: Circuit, rounds: float, with_costs: bool = False) -> None:
        self.body = circuit.body
        self.is_one_file = bool(circuit.names)
        self.rounds = rounds
        self.with_costs = with_costs
        self.read = {bit for statement in statements_in(circuit.body) for bit in bits_read(statement)}

    def resources(self, qubits: int | None) -> Resources:
        """Count the whole circuit. An infinite count becomes None, and then so does the depth."""
        run(self.block(self.body, tally := _Tally({})))
        gates, totals = (
            {name: None if number == math.inf else int(number) for name, number in counts.items()}
            for counts in (tally.gates, tally.totals)
        )
        is_bounded = None not in (*gates.values(), *totals.values())
        depth = max(tally.times.values(), default=0) if is_bounded else None
        counted = Resources(qubits, depth, gates, totals.get("measurements", 0))
        if not self.with_costs:
            return counted
        toffoli, t_count, rotations, two_qubit = (totals.get(name, 0) for name in COSTS)
        return evolve(
            counted, is_expanded=True, toffoli=toffoli, t_count=t_count, rotations=rotations, two_qubit=two_qubit
        )

    def block(self, block: Block, tally: _Tally) -> Recursion[None]:
        """Add the statements of a block to a tally."""
        for statement in block:
            if isinstance(statement, If | While):
                arms = []
                for inner in filter(None, blocks_of(statement)):
                    arms.append(_Tally(dict(tally.times), tally.time_of([statement.bit])))
                    yield self.block(inner, arms[-1])
                if arms:
                    tally.add_worst(arms, self.rounds if isinstance(statement, While) else 1)
            elif isinstance(statement, Unitary):
                self.gate(statement, tally)
            elif isinstance(statement, Call):
                _add(tally.gates, statement.label.title, 1)
                tally.occupy(statement.wires, after=statement.label.reads)
            elif isinstance(statement, Barrier):
                tally.occupy(statement.wires, layers=0)
            elif isinstance(statement, Oracle):
                _add(tally.gates, "C" * len(statement.controls) + "oracle", 1)
                tally.occupy(wires_of(statement))
            elif isinstance(statement, Reset):
                tally.occupy([statement.wire])
            elif isinstance(statement, Measure):
                _add(tally.totals, "measurements", 1)
                # Measurements into one named bit of a file are sequential. Two calls of a file have a bit each.
                busy: list[object] = [statement.wire]
                if statement.name and self.is_one_file:
                    busy.append(statement.name)
                tally.occupy([*busy, statement.bit] if statement.bit in self.read else busy)
                if statement.name:
                    tally.times[statement.name] = tally.times[statement.wire]
            elif isinstance(statement, Assign):
                tally.times[statement.bit] = tally.time_of(bits_read(statement))

    def gate(self, operation: Unitary, tally: _Tally) -> None:
        """Add a gate to a tally. An uncontrolled global phase is not counted."""
        gate = operation.gate
        if gate.name == GLOBAL_PHASE and not (operation.controls or gate.declared):
            return
        _add(tally.gates, controlled_name(gate, len(operation.controls)), 1)
        if self.with_costs:
            for name, number in zip(COSTS, costs_of(operation), strict=True):
                if number:
                    _add(tally.totals, name, number)
        tally.occupy(wires_of(operation))


def count(circuit: Circuit, grows: bool = False) -> Resources:
    """The resources of a recorded circuit. `grows` says that there is no bound on its qubits."""
    return _Counter(with_stored_bits(circuit), math.inf).resources(None if grows else circuit.width)


def count_expanded(lowered: Circuit) -> Resources:
    """The resources of a circuit that `hardware.py` has lowered, with their costs."""
    return _Counter(lowered, math.inf, with_costs=True).resources(lowered.width)


def count_approximation(approximation: Approximation, subject: Definition) -> Resources:
    """Upper bounds from the over-approximation, with lower bounds from the under-approximation in `at_least`."""
    if approximation.over is not None:
        bounds = count(approximation.over, approximation.grows)
    else:
        bounds = Resources(None, None, dict.fromkeys(_gates_mentioned(subject)), None)
    if approximation.under is None:
        return bounds
    at_least = _Counter(with_stored_bits(approximation.under), 1).resources(approximation.under.width)
    return evolve(bounds, gates=dict.fromkeys(at_least.gates) | bounds.gates, at_least=at_least)


def _gates_mentioned(subject: Definition) -> list[str]:
    """The names of the gates that occur in a definition, or in any definition that it uses."""
    names = []
    for definition in reachable([subject], lambda user: mentioned_by(_with_labels(user))):
        if (primitive := definition.primitive) is None:
            continue
        if isinstance(primitive.mark, GateLabel) and not primitive.mark.is_global_phase:
            names.append(primitive.mark.title)
        elif primitive.name == "oracle" or (primitive.is_gate and primitive.name != GLOBAL_PHASE):
            names.append(primitive.name)
    return names


def _with_labels(definition: Definition) -> Definition:
    """For an OpenQASM file, the view that has its labels and not the gates inside them."""
    file = file_behind(definition)
    return file.viewed(detail=Detail.LABELS, is_alone=True).main if file else definition
