"""A machine that adds each operation to a tally, as it will be once the open combinators have rewritten it."""

import math
from collections.abc import Collection, Hashable

from qlambda.base.source import NOWHERE
from qlambda.circuits.circuit import Circuit
from qlambda.circuits.costs import COSTS, costs_of
from qlambda.circuits.oracles import with_oracles_as_gates
from qlambda.circuits.summaries.snapshots import is_measured
from qlambda.circuits.summaries.tallies import ALL_GATES, MEASUREMENTS, QUBITS, Counter, Kind, Tally, worst_of
from qlambda.circuits.synthesis import standard_gates
from qlambda.evaluator.machine import Change, Machine
from qlambda.evaluator.oracles import OracleFunction
from qlambda.evaluator.values import Value, Wire, wires_in
from qlambda.quantum.gates import FIXED, GLOBAL_PHASE, controlled_name, inverse, rotation
from qlambda.quantum.marks import Detail, GateLabel, QubitNames
from qlambda.quantum.operations import Marker, Operation, Oracle, Prepare, Release, Unitary, Wires, wires_of
from qlambda.symbolic.bits import INPUT, SymBit, cone, fresh_bit, literal, settled
from qlambda.symbolic.progressions import Progression
from qlambda.symbolic.unknowns import Top

_ANGLES_OF_EVERY_COST = (1.0, 0.0, math.pi / 4, math.pi / 2, math.pi)
_FLIPS_PER_NODE = 3


class NoSummary(Exception):
    """Raised for a program that summaries cannot count. Its text says what in the program prevents it."""


class Meter(Machine):
    """The machine that the primitives see while a program is summarised. It keeps operations only under `pow`."""

    def __init__(self, start: Machine, expand: bool) -> None:
        super().__init__(start.limits, start.instruction, start.frame[1:])
        self.next_wire, self.makes_circuit = start.next_wire, True
        self.detail = Detail.WIRES if expand else Detail.LABELS
        self.expand = expand
        self.tally = Tally()
        self.suspended: tuple[Tally, ...] = ()
        """The tally around each open combinator."""
        self.saved = 0
        """The steps that summaries have made unnecessary so far."""
        self.definition = ""
        """The definition in which the current instruction is written, if a profile is being made."""

    def new_wire(self) -> Wire:
        self.next_wire += 1
        return Wire(self.next_wire - 1)

    def wires_from(self, wires: list[Wire], sources: list[int]) -> list[Wire]:
        """The qubits that have these origins among `wires`."""
        return [wires[source] if source >= 0 else self.new_wire() for source in sources]

    @property
    def controls(self) -> Wires:
        """A stand-in for the control qubit of each open `ctrl`."""
        return tuple(range(-self.open_combinators.count("ctrl"), 0))

    def commit(self, change: Change) -> Value:
        """Apply a primitive's change. The body of a combinator is a block of its own, since `adj` reverses it."""
        is_angle_known = not any(type(self.frame[slot]) in (Top, Progression) for slot in self.instruction.reads)
        if self.expand and not is_angle_known and "pow" in self.open_combinators:
            raise NoSummary("the gates of a `pow` depend on a number that is not known")
        value = super().commit(change)
        if change.opens:
            self.suspended, self.tally = (*self.suspended, self.tally), Tally()
        elif change.closes_from is not None:
            body, self.tally, self.suspended = self.tally, self.suspended[-1], self.suspended[:-1]
            self.extend(body, wires_in(value))
        if not change.new_wires and any(isinstance(operation, Prepare) for operation in change.operations):
            self.tally.allocate(-1)  # It resets a qubit in place.
        if change.operations and "pow" not in self.open_combinators:
            for operation in self.take_operations():
                self.add(operation, is_angle_known)
        return value

    def extend(self, block: Tally, wires: Collection[Hashable], repeats: int = 1) -> None:
        self.tally.extend(block, [*wires, *self.controls], repeats)

    def count(self, counter: Counter, number: float = 1, is_bound: bool = False) -> None:
        """Add to a counter, and to the current definition's share of it."""
        counters = [counter]
        if self.definition and counter.kind is Kind.TOTAL:
            counters.append(Counter(Kind.OWN, counter.name, self.definition))
        for each in counters:
            self.tally.count(each, number)
        if is_bound:
            self.tally.bounds.update(counters)

    def count_gate(self, name: str, number: int = 1, is_bound: bool = False) -> None:
        self.count(Counter(Kind.GATE, name), number, is_bound)
        self.count(ALL_GATES, number, is_bound)

    def measure(self, wire: int, is_in_place: bool) -> SymBit:
        """Add a measurement. It uses its qubit up, unless it is in place, as in OpenQASM."""
        self.count(MEASUREMENTS)
        self.tally.occupy([wire])
        if not is_in_place:
            self.tally.allocate(-1)
        return fresh_bit(wire)

    def add(self, operation: Operation, is_angle_known: bool = True) -> None:
        """Add an operation to the tally."""
        if "pow" in self.open_combinators:
            self.operations.append(operation)
        elif isinstance(operation, Unitary):
            if self.open_combinators:
                gate = inverse(operation.gate) if self.open_combinators.count("adj") % 2 else operation.gate
                operation = Unitary(gate, operation.targets, self.controls + operation.controls, operation.condition)
            self._unitary(operation, is_angle_known)
        elif isinstance(operation, Prepare):
            self.tally.allocate(1)
            self.tally.occupy([operation.wire], layers=int(self.expand), waits_for_all=True)  # It may need a reset.
            if operation.bit and self.expand:
                self._gate(Unitary(FIXED["X"], (operation.wire,)))
        elif isinstance(operation, Release):
            self.tally.allocate(-1)
        elif isinstance(operation, Oracle):
            self._oracle(operation._replace(controls=self.controls + operation.controls))
        else:
            self._marker(operation)

    def _unitary(self, operation: Unitary, is_angle_known: bool) -> None:
        """Add a gate that has all its controls, and may have a classical condition."""
        condition, outer = settled(operation.condition), self.tally
        if isinstance(condition, SymBit):
            self.tally = Tally()
            self._unitary(operation._replace(condition=1), is_angle_known)
            arm, self.tally = self.tally, outer
            self.add_conditional(condition, [arm, Tally()], is_exact=is_of_outcomes(condition))
        elif condition:
            for part in standard_gates(operation) if self.expand else [operation]:
                self._gate(part, is_angle_known)

    def _gate(self, operation: Unitary, is_angle_known: bool = True) -> None:
        """Add a gate as it stands. Each cost of a rotation by an unknown angle is the most that any angle gives."""
        gate = operation.gate
        if gate.name == GLOBAL_PHASE and not (operation.controls or gate.declared):
            self.tally.occupy((), layers=int(self.expand))  # It is exported, so a condition around it is computed.
            return
        self.count_gate(controlled_name(gate, len(operation.controls)))
        self.tally.occupy(wires_of(operation))
        if self.expand:
            cases = [operation]
            if gate.angle is not None and not is_angle_known:
                cases = [operation._replace(gate=rotation(gate.name, angle)) for angle in _ANGLES_OF_EVERY_COST]
            for name, *numbers in zip(COSTS, *map(costs_of, cases), strict=True):
                if most := max(numbers):
                    self.count(Counter(Kind.TOTAL, name), most, is_bound=min(numbers) < most)

    def _oracle(self, oracle: Oracle) -> None:
        """Add an oracle, as one gate or as the gates that it is compiled to."""
        if not self.expand:
            self.count_gate("C" * len(oracle.controls) + "oracle")
            self.tally.occupy(wires_of(oracle))
            return
        assert isinstance(oracle.table, OracleFunction)
        if oracle.table.holds_measured_bits:
            raise NoSummary("the function of an oracle holds a value that is not known")
        compiled = with_oracles_as_gates(Circuit((oracle,), self.next_wire, (), (), NOWHERE))
        outer, self.tally = self.tally, Tally()
        for gate in compiled.body:
            assert isinstance(gate, Unitary)
            self._gate(gate)
        self.tally.workspace, self.tally.steps = compiled.width - self.next_wire, len(compiled.body)
        self.steps += len(compiled.body)
        outer.extend(self.tally, None)
        self.tally = outer

    def _marker(self, marker: Marker) -> None:
        """Add a gate of an OpenQASM file, under its name in that file."""
        label = marker.mark
        if isinstance(label, GateLabel):
            for combinator in reversed(self.open_combinators):
                label = label.inverted() if combinator == "adj" else label.controlled()
            self.count_gate(label.title)
            self.tally.occupy(marker.wires + self.controls)
        elif not isinstance(label, QubitNames):
            self.tally.occupy(marker.wires)

    def add_conditional(self, bit: SymBit, arms: list[Tally], is_exact: bool) -> None:
        """Add the worst case of the arms of a conditional on an unknown bit."""
        if any(arm.depth for arm in arms):
            self.compute(bit)
        self.tally.extend(worst_of(arms, is_exact), None if any(arm.depth or arm.peak for arm in arms) else ())

    def compute(self, bit: SymBit) -> None:
        """Bound the flips and measurements with which an exported circuit computes a bit from outcomes."""
        if self.expand and literal(bit)[0].kind != INPUT:
            nodes = cone([bit])
            if any(node.kind == INPUT and is_measured(node) for node in nodes):
                self.use_spare(len(nodes), _FLIPS_PER_NODE * len(nodes), is_bound=True)

    def use_spare(self, bits: int, flips: int, is_bound: bool) -> None:
        """Add the computation of some bits on the spare qubit, each with a reset and a measurement."""
        self.count(MEASUREMENTS, bits, is_bound)
        self.count_gate("X", flips, is_bound)
        self.tally.occupy((), 2 * bits + flips, waits_for_all=True)
        self.tally.uses_spare = True
        if is_bound:
            self.tally.bounds.add(QUBITS)

    def bound_swaps(self, number: int) -> None:
        """Add at most this many swaps, for qubits whose wires are not known."""
        if number:
            outer, self.tally = self.tally, Tally()
            self.add(Unitary(FIXED["SWAP"], (0, 1)))
            outer.extend(worst_of([self.tally, Tally()], is_exact=False), None, number)
            self.tally = outer


def is_of_outcomes(bit: SymBit) -> bool:
    """Whether a bit depends on measurements alone, and on no number whose value was given up."""
    return all(is_measured(node) for node in cone([bit]) if node.kind == INPUT)
