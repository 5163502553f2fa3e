"""A circuit as OpenQASM 3, in the subset that Qiskit loads.

No name of the user's is written, so none can collide with a keyword or a gate.
"""

import math
from collections.abc import Iterator, Sequence

from qlambda.circuits.ancillas import is_shown_clean
from qlambda.circuits.conditions import with_stored_bits
from qlambda.circuits.oracles import with_oracles_as_gates
from qlambda.circuits.statements import Assign, Circuit, End, Measure, Otherwise, Product, Statement, When, While
from qlambda.circuits.synthesis import standard_gates
from qlambda.evaluator.values import Wire, leaves
from qlambda.frontends.qasm.directives import RETURNS, TAKES
from qlambda.logic.bits import Bit, fresh
from qlambda.quantum.gates import FIXED, RESET, Gate, turns_of
from qlambda.quantum.operations import Prepare, Release, Unitary, swaps, wires_of

_MAX_INDENT = 20
_RESET = Gate(RESET, (), declared=True)


def to_openqasm(circuit: Circuit) -> str:
    """The circuit must have exactly one result, made of bits and qubits."""
    return _Writer(with_stored_bits(with_oracles_as_gates(circuit))).text()


def as_exported(circuit: Circuit) -> Circuit:
    """The statements that `to_openqasm` writes."""
    writer = _Writer(with_stored_bits(with_oracles_as_gates(circuit)))
    writer.text()
    return circuit._replace(statements=writer.written, lines=max(writer.used_lines, default=0) + 1)


def angle_text(angle: float) -> str:
    """A fraction of `pi` if that reads back as exactly this number, and else all its digits."""
    ratio = turns_of(angle)
    if ratio is None or ratio.numerator * math.pi / ratio.denominator != angle:
        return repr(angle)
    factor = {1: "", -1: "-"}.get(ratio.numerator, f"{ratio.numerator}*")
    return f"{factor}pi/{ratio.denominator}".removesuffix("/1")


def _gate_text(operation: Unitary) -> str:
    gate, controls = operation.gate, len(operation.controls)
    name = {"I": "id"}.get(gate.name, gate.name.lower())
    name = "c" * controls + name if controls <= 1 + (name == "x") else f"ctrl({controls}) @ {name}"
    parameter = "" if gate.angle is None else f"({angle_text(gate.angle)})"
    operands = ", ".join(f"q[{line}]" for line in operation.controls + operation.targets)
    return f"{name}{parameter} {operands}".rstrip() + ";"


class _Writer:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.statements = list(circuit.statements)
        parts = list(leaves(*circuit.results))
        self.result_lines: list[int] = [part for part in parts if type(part) is Wire]
        if len(self.result_lines) == len(circuit.inputs):
            # Other tools read no comments, so a function gives its qubits back on the lines where it took them.
            self.statements += swaps(self.result_lines, circuit.inputs)
            self.result_lines = list(circuit.inputs)
        self.result_bits = [part for part in parts if type(part) is not Wire]
        self.places: dict[Bit, str] = {}
        for index, bit in enumerate(self.result_bits):
            if type(bit) is Bit:
                self.places.setdefault(bit, f"result[{index}]")
        self.scratch_bits = 0
        self.used_lines = set(circuit.inputs)
        self.dirty_lines = set(self.used_lines)
        self.lent_at: dict[int, int] = {}
        self.returned: dict[int, tuple[int, int]] = {}
        """For a line that was last an ancilla: where it was lent and taken back."""
        self.open: list[Statement] = []
        self.written: list[Statement] = []

    def text(self) -> str:
        body = []
        for position, statement in enumerate(self.statements):
            depth = len(self.open) - isinstance(statement, End | Otherwise)
            body += ["  " * min(depth, _MAX_INDENT) + line for line in self.lines_for(statement, position)]
        for index, bit in enumerate(self.result_bits):
            if bit != 0 and self.places.get(bit) != f"result[{index}]":
                body += self.assignment(fresh(), f"result[{index}]", [() if bit == 1 else ((bit, 1),)])
        registers = [
            ("qubit", "q", max(self.used_lines, default=0) + 1),
            ("bit", "result", len(self.result_bits)),
            ("bit", "c", self.scratch_bits),
        ]
        returned = ["result"] * bool(self.result_bits) + [f"q[{line}]" for line in self.result_lines]
        header = ["OPENQASM 3.0;", 'include "stdgates.inc";']
        if self.circuit.inputs:
            header.append(f"{TAKES} " + ", ".join(f"q[{line}]" for line in self.circuit.inputs))
        header.append(f"{RETURNS} " + ", ".join(returned))
        header += [f"{kind}[{size}] {name};" for kind, name, size in registers if size]
        return "\n".join(line.rstrip() for line in [*header, *body]) + "\n"

    def place(self, bit: Bit) -> str:
        if bit not in self.places:
            self.places[bit] = f"c[{self.scratch_bits}]"
            self.scratch_bits += 1
        return self.places[bit]

    def fresh(self, line: int) -> list[str]:
        is_dirty = line in self.dirty_lines or any(isinstance(opener, While) for opener in self.open)
        if (loan := self.returned.pop(line, None)) is not None and not self.open:
            is_dirty = not is_shown_clean(self.statements, *loan)
        self.used_lines.add(line)
        self.dirty_lines.add(line)
        self.written += [Unitary(_RESET, (line,))] * is_dirty
        return [f"reset q[{line}];"] * is_dirty

    def gate(self, gate: Unitary) -> str:
        self.written.append(gate)
        return _gate_text(gate)

    def measurement(self, line: int, bit: Bit, place: str) -> str:
        self.written.append(Measure(line, bit, place))
        return f"{place} = measure q[{line}];"

    def assignment(self, target: Bit, place: str, terms: Sequence[Product]) -> list[str]:
        """Qiskit's reader has no classical assignment, so the bit goes through one spare qubit."""
        spare = self.circuit.lines
        lines = self.fresh(spare)
        for term in terms:
            tests = "".join(f"if ({'!' * (1 - value)}{self.place(bit)}) {{ " for bit, value in term)
            self.written += [When(bit, value) for bit, value in term]
            lines.append(tests + self.gate(Unitary(FIXED["X"], (spare,))) + " }" * len(term))
            self.written += [End()] * len(term)
        return [*lines, self.measurement(spare, target, place)]

    def lines_for(self, statement: Statement, position: int) -> Iterator[str]:
        if isinstance(statement, When | While | Otherwise | End):
            self.written.append(statement)
        if isinstance(statement, Unitary):
            self.used_lines.update(wires_of(statement))
            for line in wires_of(statement):  # A swap may move a qubit onto a free line.
                self.dirty_lines.add(line)
                self.returned.pop(line, None)
            yield from map(self.gate, standard_gates(statement))
        elif isinstance(statement, Prepare):
            self.lent_at[statement.wire] = position
            yield from self.fresh(statement.wire)
            yield from map(self.gate, [Unitary(FIXED["X"], (statement.wire,))] * statement.bit)
        elif isinstance(statement, Release) and not self.open:
            self.returned[statement.wire] = self.lent_at[statement.wire], position
        elif isinstance(statement, Measure):
            yield self.measurement(statement.line, statement.bit, self.place(statement.bit))
        elif isinstance(statement, Assign):
            yield from self.assignment(statement.bit, self.place(statement.bit), statement.terms)
        elif isinstance(statement, When | While):
            self.open.append(statement)
            keyword = "if" if isinstance(statement, When) else "while"
            yield f"{keyword} ({'' if statement.value else '!'}{self.place(statement.bit)}) {{"
        elif isinstance(statement, Otherwise):
            yield "} else {"
        elif isinstance(statement, End):
            self.open.pop()
            yield "}"
