"""The printer of OpenQASM 3, in the subset that Qiskit loads.

No name of the user's is written, so none can collide with a keyword or a gate.
"""

import math
from collections.abc import Mapping

from qlambda.base.trampoline import Recursion, run
from qlambda.circuits.circuit import Block, Circuit, If, Measure, Reset, Statement, While
from qlambda.evaluator.values import Wire, leaves
from qlambda.frontends.qasm.directives import RETURNS, TAKES
from qlambda.quantum.gates import GATES, exact_pi_multiple
from qlambda.quantum.operations import Unitary
from qlambda.symbolic.bits import SymBit
from qlambda.symbolic.polynomials import PI, Indeterminate, Polynomial

_MAX_INDENT = 20
_FUNCTIONS = {name: name + "({})" for name in ("sin", "cos", "exp", "floor")} | {"atan": "arctan({})"}


def to_openqasm(circuit: Circuit) -> str:
    """The text of a circuit that `hardware.py` has lowered."""
    parts = list(leaves(*circuit.results))
    result_bits = [part for part in parts if type(part) is not Wire]
    names = {bit: f"result[{index}]" for index, bit in enumerate(result_bits) if type(bit) is SymBit}
    printer = _Printer(names, circuit.spare)
    run(printer.block(circuit.body, 0))
    returned = ["result"] if result_bits else []
    returned += [f"q[{part}]" for part in parts if type(part) is Wire]
    header = ["OPENQASM 3.0;", 'include "stdgates.inc";']
    if circuit.inputs:
        header.append(f"{TAKES} " + ", ".join(f"q[{wire}]" for wire in circuit.inputs))
    header.append(f"{RETURNS} {', '.join(returned)}".rstrip())
    header += [f"input float[64] {name};" for name in circuit.parameters]
    registers = [("qubit", "q", circuit.width), ("bit", "result", len(result_bits)), ("bit", "c", printer.scratch_bits)]
    header += [f"{kind}[{size}] {name};" for kind, name, size in registers if size]
    return "\n".join([*header, *printer.lines]) + "\n"


def angle_text(angle: float) -> str:
    """An angle as a fraction of `pi` if that parses to exactly this number, and otherwise with all its digits."""
    if (ratio := exact_pi_multiple(angle)) is None:
        return repr(angle)
    factor = {1: "", -1: "-"}.get(ratio.numerator, f"{ratio.numerator}*")
    return f"{factor}pi/{ratio.denominator}".removesuffix("/1")


def polynomial_text(angle: Polynomial, functions: Mapping[str, str]) -> str:
    """An angle in unknown reals, as a sum of products. `functions` has a template for each function of a real."""

    def factor_text(base: Indeterminate) -> str:
        return (
            base.name
            if base.argument is None
            else functions[base.name].format(polynomial_text(base.argument, functions))
        )

    terms = []
    for monomial, coefficient in angle.unknown_part.terms:
        factors = sorted(factor_text(base) for base, exponent in monomial if base != PI for _ in range(exponent))
        size = abs(coefficient.numerator) * math.pi ** dict(monomial).get(PI, 0) / coefficient.denominator
        terms.append(
            ("*".join(factors), "" if size == 1 else f"{angle_text(size)}*", " - " if coefficient < 0 else " + ")
        )
    text = "".join(sign + size + product for product, size, sign in sorted(terms))
    if angle.constant or not text:
        text += (" - " if angle.constant < 0 else " + ") + angle_text(abs(angle.constant))
    return text.removeprefix(" + ") if text.startswith(" + ") else "-" + text.removeprefix(" - ")


def _gate_text(operation: Unitary) -> str:
    gate, controls = operation.gate, len(operation.controls)
    name = GATES[gate.name].openqasm
    max_named_controls = 2 if name == "x" else 1
    name = "c" * controls + name if controls <= max_named_controls else f"ctrl({controls}) @ {name}"
    parameter = "" if gate.angle is None else f"({angle_text(gate.angle)})"
    if gate.unknown_angle is not None:
        parameter = f"({polynomial_text(gate.unknown_angle, _FUNCTIONS)})"
    operands = ", ".join(f"q[{wire}]" for wire in operation.controls + operation.targets)
    return f"{name}{parameter} {operands}".rstrip() + ";"


class _Printer:
    """Prints statements, and gives each bit that is not part of the result an index in the register `c`."""

    def __init__(self, bit_names: dict[SymBit, str], spare: int | None) -> None:
        self.spare = spare
        self.bit_names = bit_names
        self.scratch_bits = 0
        self.lines: list[str] = []

    def name(self, bit: SymBit) -> str:
        """The register entry for a bit, which is allocated on first use."""
        if bit not in self.bit_names:
            self.bit_names[bit] = f"c[{self.scratch_bits}]"
            self.scratch_bits += 1
        return self.bit_names[bit]

    def condition(self, bit: SymBit, value: int) -> str:
        return f"({self.name(bit)})" if value else f"(!{self.name(bit)})"

    def block(self, block: Block, depth: int) -> Recursion[None]:
        """Print a block at a depth of nesting.

        An `If` with only an `else` arm is printed with its condition negated.
        """
        indent = "  " * min(depth, _MAX_INDENT)
        for statement in block:
            if (text := self.one_line(statement)) is not None:
                self.lines.append(indent + text)
                continue
            if isinstance(statement, While):
                self.lines.append(f"{indent}while {self.condition(statement.bit, statement.value)} {{")
                yield self.block(statement.body, depth + 1)
            else:
                assert isinstance(statement, If)
                self.lines.append(f"{indent}if {self.condition(statement.bit, bool(statement.then))} {{")
                yield self.block(statement.then or statement.otherwise, depth + 1)
                if statement.then and statement.otherwise:
                    self.lines.append(indent + "} else {")
                    yield self.block(statement.otherwise, depth + 1)
            self.lines.append(indent + "}")

    def one_line(self, statement: Statement) -> str | None:
        """The text of a statement that is printed on one line, or None for any other.

        These are the simple statements, and the nested conditionals that flip the spare wire for one product of bits.
        """
        if isinstance(statement, Measure):
            return f"{self.name(statement.bit)} = measure q[{statement.wire}];"
        if isinstance(statement, Reset):
            return f"reset q[{statement.wire}];"
        conditionals: list[If] = []
        while isinstance(statement, If) and len(statement.then) + len(statement.otherwise) == 1:
            conditionals.append(statement)
            (statement,) = statement.then or statement.otherwise
        if not isinstance(statement, Unitary) or (conditionals and statement.targets != (self.spare,)):
            return None
        opening = "".join(
            f"if {self.condition(conditional.bit, bool(conditional.then))} {{ " for conditional in conditionals
        )
        return opening + _gate_text(statement) + " }" * len(conditionals)
