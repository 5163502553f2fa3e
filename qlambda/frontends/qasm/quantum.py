"""Gates with their modifiers and broadcasting, gate definitions, measurement and reset."""

import math
from collections import ChainMap
from collections.abc import Sequence
from typing import Any

from openqasm3 import ast

from qlambda.base.diagnostics import count_of, did_you_mean
from qlambda.base.source import Span
from qlambda.frontends.core_terms import Names, call, number, variables
from qlambda.frontends.imperative import Step, gate, lower, measure_in_place
from qlambda.frontends.qasm.expressions import Expressions
from qlambda.frontends.qasm.gates import BUILT_IN, INCLUDES, POWERS, WITHOUT_CONTROLS, GateSignature, library
from qlambda.frontends.qasm.parsing import own_spelling
from qlambda.frontends.qasm.symbols import Cells, Register, Scalar, Symbol, Variable
from qlambda.syntax.declarations import Def
from qlambda.syntax.terms import Annotated, Lambda, Nil, Number, Operator, Term, Var, apply
from qlambda.syntax.types import BIT, QBIT, REAL, Type, tensor

_PERIODS = {"P": math.pi, "Rx": math.tau, "Ry": math.tau, "Rz": math.tau}


class QuantumStatements(Expressions):
    def __init__(self, version: int, span: Span) -> None:
        super().__init__(version, span)
        self.gates = dict(BUILT_IN[version])
        self.definitions: dict[str, Def] = {}
        self.qubit_names: dict[str, str] = {}
        """How the user writes each core variable."""
        self.measures = False

    def statements(self, nodes: Sequence[Any]) -> None:
        raise NotImplementedError

    def new_cells(self, kind: str, name: str, size: int | None) -> Cells:
        name = own_spelling(name)
        spelled = [name] if size is None else [f"{name}[{index}]" for index in range(size)]
        cells = [
            self.names.fresh(text.replace("[", "_" * name[-1].isdigit()).removesuffix("]").replace("$", "q"))
            for text in spelled
        ]
        self.qubit_names.update(zip(cells, spelled, strict=True))
        return Cells(kind, cells, size is not None)

    def constants(self) -> dict[str, Symbol]:
        """What a gate or a subroutine sees of the global scope."""
        return {name: s for name, s in self.symbols.maps[-1].items() if isinstance(s, Variable) and s.is_constant}

    def require_distinct(self, qubits: Sequence[str], receiver: str) -> None:
        seen = set()
        for qubit in qubits:
            if qubit in seen:
                raise self.refuse(
                    "repeated-qubit", f"the qubit `{self.qubit_names[qubit]}` is given twice to `{receiver}`"
                )
            seen.add(qubit)

    def translate_Include(self, node: ast.Include) -> None:
        if node.filename not in INCLUDES:
            raise self.unsupported(f'including "{node.filename}", or any file but "stdgates.inc" and "qelib1.inc",')
        self.gates = INCLUDES[node.filename] | self.gates

    def translate_QuantumGateDefinition(self, node: ast.QuantumGateDefinition) -> None:
        name, span = node.name.name, self.span
        if name in self.definitions or name in BUILT_IN[self.version]:
            raise self.refuse("duplicate-name", f"the gate `{own_spelling(name)}` is defined twice")
        own_names = [identifier.name for identifier in (*node.arguments, *node.qubits)]
        if len(set(own_names)) < len(own_names):
            raise self.refuse("duplicate-name", f"two parameters of `{own_spelling(name)}` have one name")
        outer = self.symbols, self.block, self.names
        function = self.names.fresh(own_spelling(name))
        self.names = Names([*library(), *(signature.function for signature in self.gates.values()), function])
        angles = {a.name: Variable(self.names.fresh(own_spelling(a.name)), REAL) for a in node.arguments}
        qubits = {qubit.name: self.new_cells(QBIT, qubit.name, None) for qubit in node.qubits}
        self.symbols, self.block = ChainMap({**angles, **qubits}, self.constants()), []
        self.statements(node.body)
        wires = variables([cells.names[0] for cells in qubits.values()], span)
        body: Term = Lambda(Annotated(wires, tensor([Type(QBIT)] * len(qubits)), span), lower(self.block, wires), span)
        for angle in reversed(angles.values()):
            body = Lambda(Annotated(Var(angle.name, span), Type(REAL), span), body, span)
        self.symbols, self.block, self.names = outer
        self.definitions[name] = Def((Var(function, span),), (body,))
        self.gates[name] = GateSignature(function, len(angles), len(qubits))

    def translate_QuantumGate(self, node: ast.QuantumGate) -> None:
        name = own_spelling(node.name.name)
        if node.name.name not in self.gates:
            includes = sorted((file for file, gates in INCLUDES.items() if name in gates), reverse=self.version == 3)
            help = f'add `include "{includes[0]}";`' if includes else did_you_mean(name, self.gates)
            raise self.refuse("unknown-name", f"the gate `{name}` is not defined", help)
        function, parameters, width = self.gates[node.name.name]
        if len(node.arguments) != parameters:
            raise self.refuse(
                "type-mismatch",
                f"`{name}` takes {count_of(parameters, 'parameter')}, and is given {len(node.arguments)}",
            )
        self.modified(
            name, function, [self.real(self.expression(argument)) for argument in node.arguments], width, node
        )

    def translate_QuantumPhase(self, node: ast.QuantumPhase) -> None:
        self.modified("gphase", "gphase", [self.real(self.expression(node.argument))], 0, node)

    def modified(
        self, name: str, base: str, angles: list[Scalar], width: int, node: ast.QuantumGate | ast.QuantumPhase
    ) -> None:
        span, powers, controls = self.span, [], []
        # A power or an inverse commutes with a control, so all of them go first.
        for modifier in reversed(node.modifiers):
            kind = modifier.modifier.name
            if kind in ("ctrl", "negctrl"):
                controls += [kind] * (self.size(modifier.argument, 1000) if modifier.argument else 1)
            else:
                powers.append(
                    self.scalar(self.expression(modifier.argument, divides_exactly=True)) if kind == "pow" else None
                )
        if base == "gphase":
            for exponent in powers:
                angles = [self.real(self.binary("*", exponent or self.literal(-1.0, REAL), angles[0]))]
            powers = []
            if not controls:
                # Any qubit can carry the phase. Dropping an empty list of them would not count as unitary.
                cells = (symbol for symbol in self.symbols.values() if isinstance(symbol, Cells))
                carrier = next((each.names[:1] for each in cells if each.kind == QBIT), None)
                phase = call(base, span, angles[0].term)
                self.block.append(gate(phase, carrier) if carrier else Step([], apply(phase, Nil(span))))
                return
        function, is_plain = (call("P" if base == "gphase" else base, span, *(angle.term for angle in angles)), True)
        for exponent in powers:
            function, is_plain = self.raised(function, exponent, (base, angles) if is_plain else None), False
        if base == "gphase" and controls[0] == "negctrl":  # The first control of a phase is the target of `P`.
            function = call("compose", span, Var("X", span), call("compose", span, function, Var("X", span)))
        for kind in controls[base == "gphase" :]:
            function = call(kind, span, function)
        operands = [self.cells(operand, QBIT) for operand in node.qubits]
        if len(operands) != width + len(controls):
            raise self.refuse(
                "type-mismatch",
                f"`{name}` acts on {count_of(width + len(controls), 'qubit')} here, and is given {len(operands)}",
            )
        sizes = {len(operand.names) for operand in operands if operand.is_register}
        if len(sizes) > 1:
            raise self.refuse("type-mismatch", f"the registers given to `{name}` differ in size")
        for index in range(max(sizes, default=1)):
            qubits = [operand.names[index if operand.is_register else 0] for operand in operands]
            self.require_distinct(qubits, name)
            self.block.append(gate(function, qubits))

    def raised(self, function: Term, exponent: Scalar | None, plain: tuple[str, list[Scalar]] | None) -> Term:
        """`inv @` without an exponent. `plain` is the gate and its angles, if it has no modifier yet."""
        span = self.span
        if exponent is None:
            return call("adj", span, function)
        if exponent.constant is None:
            raise self.not_constant("a power")
        if exponent.constant == int(exponent.constant):
            inner = function if exponent.constant >= 0 else call("adj", span, function)
            return call("iterate", span, Number(abs(int(exponent.constant)), span), inner)
        base, angles = plain or ("", [])
        base, controls = WITHOUT_CONTROLS.get(base, (base, 0))
        angle = angles[0].constant if angles else None
        if base in POWERS:
            family, half_turns = POWERS[base]
            turned = Operator("*", (number(exponent.constant * half_turns, span), Var("pi", span)), span)
            power = call(family, span, turned)
        elif base in _PERIODS and angle is not None:
            # The principal power: the phase of each eigenvalue is taken in (-pi, pi].
            reach = _PERIODS[base]
            principal = (
                angles[0] if -reach < angle <= reach else self.literal(reach - (reach - angle) % (2 * reach), REAL)
            )
            if base != "P" and math.isclose(abs(principal.constant or 0), reach):
                raise self.unsupported("a fractional power of a whole turn")
            power = call(base, span, self.real(self.binary("*", exponent, principal)).term)
        else:
            raise self.unsupported("a fractional power of this gate")
        for _ in range(controls):
            power = call("ctrl", span, power)
        return power

    def measured(self, node: Any, into: Cells | None = None) -> Scalar | Register:
        if not isinstance(node, ast.QuantumMeasurement):
            raise self.unsupported("a call of a calibrated operation")
        qubits = self.cells(node.qubit, QBIT)
        bits = into or self.new_cells(BIT, "outcome", len(qubits.names) if qubits.is_register else None)
        if len(bits.names) != len(qubits.names):
            raise self.refuse(
                "type-mismatch",
                f"{count_of(len(qubits.names), 'qubit')} cannot be measured into {count_of(len(bits.names), 'bit')}",
            )
        self.measures = True
        for qubit, bit in zip(qubits.names, bits.names, strict=True):
            self.block += measure_in_place(qubit, bit, self.span)
        values = [Scalar(BIT, Var(bit, self.span)) for bit in bits.names]
        return values if qubits.is_register else values[0]

    def translate_QuantumReset(self, node: ast.QuantumReset) -> None:
        self.fill(self.cells(node.qubits, QBIT))

    def fill(self, cells: Cells) -> None:
        """Set qubits or bits to 0. A qubit that was there is dropped."""
        zero = Number(0, self.span)
        self.block += [
            Step([name], call("new", self.span, zero) if cells.kind == QBIT else zero, True) for name in cells.names
        ]

    def translate_QuantumBarrier(self, node: ast.QuantumBarrier | ast.DelayInstruction) -> None:
        for operand in node.qubits:
            self.cells(operand, QBIT)

    translate_DelayInstruction = translate_QuantumBarrier
