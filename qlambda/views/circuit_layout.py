"""Laying a circuit out on a grid: rows for qubits and then for bits, with each gate as far left as it fits."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from qlambda.base.diagnostics import abridge
from qlambda.base.trampoline import Recursion, run
from qlambda.circuits.circuit import (
    Assign,
    Barrier,
    Block,
    Call,
    Circuit,
    If,
    Measure,
    Reset,
    Statement,
    While,
    statements_in,
)
from qlambda.evaluator.values import Wire, leaves, wires_in
from qlambda.quantum.gates import GLOBAL_PHASE
from qlambda.quantum.operations import Oracle, Prepare, Release, Unitary
from qlambda.symbolic.bits import SymBit
from qlambda.symbolic.polynomials import Polynomial
from qlambda.views.numbers import Notation, show_angle


class Shape(Enum):
    """The kinds of symbol in a drawing."""

    BOX = auto()
    LOGIC = auto()  # A box that computes a bit from others.
    CONTROL = auto()
    NEGATED_CONTROL = auto()
    TARGET = auto()
    SWAP = auto()
    METER = auto()
    STORE = auto()  # Where a measured bit arrives.
    START = auto()  # The ket that a wire is prepared or reset in.
    FINISH = auto()  # The ket that an ancilla is released in.
    PORT = auto()  # Where a wire enters a box that spans several rows. Its text is its number, if it needs one.
    FENCE = auto()  # A barrier, or one end of a loop.


class Mark(NamedTuple):
    """One symbol on one row, with its text."""

    shape: Shape
    text: str = ""


class Item(NamedTuple):
    """One statement of the circuit, as the symbols that it puts in a column."""

    column: int
    marks: dict[int, Mark]
    """The symbol on each row. A vertical line joins them: single among the qubits, and double down to the bits."""
    title: str = ""
    """The text of the box that the ports belong to."""

    @property
    def box(self) -> range:
        """The rows from the first port to the last."""
        ports = [row for row, mark in self.marks.items() if mark.shape is Shape.PORT]
        return range(min(ports), max(ports) + 1) if ports else range(0)

    @property
    def row_above_title(self) -> int:
        """The row just above the gap between two rows that is nearest the middle of the box."""
        return self.box.start + (len(self.box) - 2) // 2

    @property
    def is_fence(self) -> bool:
        return any(mark.shape is Shape.FENCE for mark in self.marks.values())


class Layout(NamedTuple):
    """A circuit on a grid, ready to be drawn.

    There is a label for each row, and the first `qubits` rows are quantum.
    """

    labels: list[str]
    qubits: int
    columns: int
    items: list[Item]
    wires: list[list[range]]
    """For each row, the gaps through which its wire runs. Gap `n` is just left of column `n`."""
    outputs: dict[int, str]
    """The label at the end of each row that is returned, which says where it is in the result."""

    def by_column(self) -> list[list[Item]]:
        """Return the items of each column."""
        columns: list[list[Item]] = [[] for _ in range(self.columns)]
        for item in self.items:
            columns[item.column].append(item)
        return columns

    def has_wire(self, row: int, gap: int) -> bool:
        return any(gap in stretch for stretch in self.wires[row])


def lay_out(circuit: Circuit, notation: Notation) -> Layout:
    layouter = _Layouter(circuit, notation)
    run(layouter.block(circuit.body))
    return layouter.finished()


class _Layouter:
    """Places the statements of a circuit on the grid, one after another."""

    def __init__(self, circuit: Circuit, notation: Notation) -> None:
        self.circuit = circuit
        self.notation = notation
        bits = {bit: getattr(s, "name", "") for s in statements_in(circuit.body) for bit in _bits_written(s)}
        self.row_of: dict[SymBit, int] = {bit: row for row, bit in enumerate(bits, circuit.width)}
        self.labels = list(circuit.names or (f"q{wire}" for wire in range(circuit.width)))
        self.labels += [name or f"{'t' if circuit.names else 'c'}{index}" for index, name in enumerate(bits.values())]
        self.keeps_measured_wires = bool(circuit.names) or any(
            isinstance(s, Reset) or (isinstance(s, Call) and not s.label.box) for s in statements_in(circuit.body)
        )
        """Whether a wire goes on after it is measured, as it does in an OpenQASM file."""
        self.next_free_column = [0] * len(self.labels)
        self.items: list[Item] = []
        self.wires: list[list[range]] = [[] for _ in self.labels]
        self.wire_start = dict.fromkeys(circuit.inputs, 0)
        self.last_used: dict[int, int] = {}
        self.conditions: list[tuple[SymBit, int]] = []
        """The bit of each enclosing conditional, with its value in the arm that is being placed."""
        self.row_of_name: dict[str, int] = {}
        """The row that each named bit was last measured into."""

    def add(self, marks: dict[int, Mark], title: str = "") -> int:
        """Put symbols in the first free column, with a control for each enclosing conditional. Return the column."""
        if not any(mark.shape is Shape.FENCE for mark in marks.values()):
            for bit, value in self.conditions:
                marks.setdefault(self.row_of[bit], Mark(Shape.CONTROL if value else Shape.NEGATED_CONTROL))
        top, bottom = min(marks), max(marks) + 1
        column = max(self.next_free_column[top:bottom])
        self.next_free_column[top:bottom] = [column + 1] * (bottom - top)
        self.items.append(Item(column, marks, title))
        self.last_used.update({row: column for row, mark in marks.items() if mark.shape is not Shape.FENCE})
        return column

    def end_wire(self, row: int) -> None:
        """End a row's wire at its last symbol. Inside a conditional it goes on, since the other arm may use it."""
        if row in self.wire_start and not self.conditions:
            self.wires[row].append(range(self.wire_start.pop(row), self.last_used.get(row, 0) + 1))

    def block(self, block: Block) -> Recursion[None]:
        """Place a block. The arms of a conditional are controlled by its bit, and a loop stands between two fences."""
        for statement in block:
            if isinstance(statement, If):
                for value in (1, 0):
                    self.conditions.append((statement.bit, value))
                    yield self.block(statement.arm(value))
                    self.conditions.pop()
            elif isinstance(statement, While):
                self.fence(statement, f"while {self.labels[self.row_of[statement.bit]]}={statement.value}")
                yield self.block(statement.body)
                self.fence(statement, "end")
            else:
                self.place(statement)

    def place(self, statement: Statement) -> None:
        """Place a statement that has no body, and start or end the wires that it affects."""
        if isinstance(statement, Unitary | Oracle):
            if marks := self.gate_marks(statement):
                self.add(marks)
        elif isinstance(statement, Call) and statement.label.box:
            self.place_box(statement, *statement.label.box)
        elif isinstance(statement, Call):
            self.add(self.call_marks(statement))
        elif isinstance(statement, Barrier):
            self.add(dict.fromkeys(statement.wires, Mark(Shape.FENCE)))
        elif isinstance(statement, Reset):
            self.add({statement.wire: Mark(Shape.START, self.notation.ket.format(0))})
        elif isinstance(statement, Prepare):
            self.end_wire(statement.wire)
            column = self.add({statement.wire: Mark(Shape.START, self.notation.ket.format(statement.bit))})
            self.wire_start.setdefault(statement.wire, column + 1)
        elif isinstance(statement, Release):
            self.add({statement.wire: Mark(Shape.FINISH, self.notation.ket.format(0))})
            self.end_wire(statement.wire)
        elif isinstance(statement, Measure):
            column = self.add({statement.wire: Mark(Shape.METER), self.row_of[statement.bit]: Mark(Shape.STORE)})
            self.row_of_name[statement.name] = self.row_of[statement.bit]
            if not (self.keeps_measured_wires or statement.name):
                self.end_wire(statement.wire)
            self.wire_start.setdefault(self.row_of[statement.bit], column + 1)
        elif isinstance(statement, Assign):
            products = (
                "&".join(("" if value else "!") + self.labels[self.row_of[bit]] for bit, value in term) or "1"
                for term in statement.terms
            )
            source = abridge("^".join(products) or "0", 40)
            row, read = self.row_of[statement.bit], (self.row_of[bit] for term in statement.terms for bit, _ in term)
            self.next_free_column[row] = max(
                [self.next_free_column[row], *(self.wire_start.get(operand, 0) for operand in read)]
            )
            column = self.add({row: Mark(Shape.LOGIC, f":={source}")})
            self.wire_start.setdefault(self.row_of[statement.bit], column + 1)

    def place_box(self, call: Call, reads: Sequence[SymBit], writes: Sequence[SymBit]) -> None:
        """Place a call as one box across its qubits, or across its bits if it has none. Start the bits it writes."""
        marks, title = self.call_marks(call) if call.wires else {}, call.label.symbol
        marks |= {self.row_of[bit]: Mark(Shape.CONTROL) for bit in reads if bit in self.row_of}
        marks |= {self.row_of[bit]: Mark(Shape.STORE) for bit in writes}
        controls = call.wires[: len(call.label.controls)]
        rows = list(call.wires[len(controls) :]) or [self.row_of[bit] for bit in writes]
        span = range(min(rows), max(rows) + 1)
        if len(rows) == 1 or any(row in span for row in marks.keys() - rows):  # No control can be drawn inside a box.
            marks, title = marks | _numbered(title, rows), ""
        else:
            marks |= {row: Mark(Shape.PORT, "" if rows == list(span) else str(port)) for port, row in enumerate(rows)}
        column = self.add(marks, title)
        for bit in writes:
            self.wire_start.setdefault(self.row_of[bit], column + 1)

    def fence(self, loop: While, text: str) -> None:
        """Draw one end of a loop across all rows, with this text on the row of its condition."""
        marks = dict.fromkeys(range(len(self.labels)), Mark(Shape.FENCE))
        self.add(marks | {self.row_of[loop.bit]: Mark(Shape.BOX, text)})

    def angle_text(self, angle: float | Polynomial) -> str:
        if isinstance(angle, Polynomial):
            return abridge(str(angle).replace("·", "*").replace("π", self.notation.pi.lstrip("*")), 40)
        return show_angle(angle, self.notation)

    def gate_marks(self, operation: Unitary | Oracle) -> dict[int, Mark]:
        """Return the symbols of a gate or an oracle, by row."""
        marks = dict.fromkeys(operation.controls, Mark(Shape.CONTROL))
        if isinstance(operation, Oracle):
            return (
                marks
                | dict.fromkeys(operation.inputs, Mark(Shape.BOX, "f"))
                | dict.fromkeys(operation.targets, Mark(Shape.TARGET))
            )
        gate, targets = operation.gate, operation.targets
        value = gate.angle if gate.unknown_angle is None else gate.unknown_angle
        angle = "" if value is None else f"({self.angle_text(value)})"
        text = gate.name + angle
        if gate.declared or (len(targets) > 1 and gate.name != "SWAP"):
            return marks | _numbered(text, targets)
        if gate.name == GLOBAL_PHASE:  # Under a control it is a phase gate on that control; alone it is unseen.
            return marks | _numbered(f"P{angle}", operation.controls[-1:])
        shapes = {"SWAP": Shape.SWAP} | ({"X": Shape.TARGET, "Z": Shape.CONTROL} if operation.controls else {})
        shape = shapes.get(gate.name)
        return marks | dict.fromkeys(targets, Mark(shape) if shape else Mark(Shape.BOX, text))

    def call_marks(self, call: Call) -> dict[int, Mark]:
        """Return the symbols of a labelled gate by row, with one on each measured bit that its angles come from."""
        label, wires = call.label, call.wires
        controls, targets = wires[: len(label.controls)], wires[len(label.controls) :]
        marks = {
            wire: Mark(Shape.CONTROL if on else Shape.NEGATED_CONTROL)
            for wire, on in zip(controls, label.controls, strict=True)
        }
        marks |= {self.row_of_name[name]: Mark(Shape.BOX, "angle") for name in label.reads if name in self.row_of_name}
        shapes = {"swap": Shape.SWAP} | ({"x": Shape.TARGET, "z": Shape.CONTROL} if controls else {})
        if label.is_standard and label.symbol in shapes:
            return marks | dict.fromkeys(targets, Mark(shapes[label.symbol]))
        angles = ", ".join(map(self.angle_text, label.angles))
        text = f"{label.symbol}({angles})" if angles else label.symbol
        if targets:
            return marks | _numbered(text, targets)
        # A global phase has no target, so it is drawn on its last control.
        modifier = "ctrl" if label.controls[-1] else "negctrl"
        return marks | _numbered(f"{modifier} @ {text}", controls[-1:])

    def finished(self) -> Layout:
        """End all wires, and return the layout. Bits, named qubits and returned qubits run to the right edge."""
        columns = max(self.next_free_column, default=0)
        returned = {wire for result in self.circuit.results for wire in wires_in(result)}
        for row in list(self.wire_start):
            if row in returned or row >= self.circuit.width or self.circuit.names:
                self.last_used[row] = columns
            self.end_wire(row)
        return Layout(self.labels, self.circuit.width, columns, self.items, self.wires, self.outputs())

    def outputs(self) -> dict[int, str]:
        """Label each returned wire and bit with its index among the parts of the result, counted from the left.

        A file that returns just its own qubits in order, or just its own bits, needs no labels.
        """
        labels: dict[int, dict[str, None]] = {}
        for result in self.circuit.results:
            parts = list(leaves(result))
            if self.circuit.names and [part for part in parts if type(part) is Wire] in (
                [],
                list(range(self.circuit.width)),
            ):
                continue
            for index, part in enumerate(parts):
                row = self.row_of.get(part) if type(part) is SymBit else part
                if row is not None and type(part) in (Wire, SymBit):
                    labels.setdefault(row, {})["out" if len(parts) == 1 else f"out{index}"] = None
        separator = ", " if len(self.circuit.results) == 1 else " or "
        return {row: abridge(separator.join(names), 40) for row, names in labels.items()}


def _bits_written(statement: Statement) -> Sequence[SymBit]:
    if isinstance(statement, Call) and statement.label.box:
        return statement.label.box.writes
    return [statement.bit] if isinstance(statement, Measure | Assign) else []


def _numbered(text: str, rows: Sequence[int]) -> dict[int, Mark]:
    """Return a box with this text on each row, numbered in order if there are several."""
    return {row: Mark(Shape.BOX, f"{text}[{index}]" if len(rows) > 1 else text) for index, row in enumerate(rows)}
