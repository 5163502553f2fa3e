"""Translates gate definitions, and gate calls with their modifiers and broadcasting."""

import sys
from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

from qlambda.base.diagnostics import QLambdaError, count_of, did_you_mean
from qlambda.frontends.core_terms import call, variables
from qlambda.frontends.imperative import Step, gate, lower
from qlambda.frontends.qasm import details, tree
from qlambda.frontends.qasm.context import Context, TranslateBlock
from qlambda.frontends.qasm.core_values import Core, is_known
from qlambda.frontends.qasm.expressions import Division, Expressions
from qlambda.frontends.qasm.gates import BRAKET, BUILT_IN, INCLUDES, QISKIT, GateSignature
from qlambda.frontends.qasm.symbols import Cells, Variable
from qlambda.frontends.qasm.tokens import KEYWORDS
from qlambda.frontends.qasm.types import FLOAT, INT, Value
from qlambda.quantum.gates import GLOBAL_PHASE
from qlambda.quantum.marks import Modifier
from qlambda.syntax import types as core
from qlambda.syntax.declarations import Def
from qlambda.syntax.terms import Annotated, Lambda, Nil, Number, Term, Var, apply

_CONTROLS = ("ctrl", "negctrl")
_MAX_CONTROLS = 1000
_MAX_REPEATS = 1024
"""An integer power above this is computed from the matrix, if the gate has at most `_WIDEST_MATRIX` qubits."""
_WIDEST_MATRIX = 6
_NO_BITS = frozenset[str]()
_LONGEST_SHORT_GATE = 32
_LARGEST_SAFE_ANGLE = 1e100
"""The arithmetic in a standard gate cannot overflow on angles below this."""


class _Power(NamedTuple):
    """The argument of `pow`, as a core real or int."""

    number: Core
    is_real: bool


class Gates:
    """Keeps the gates that a file may use, and translates their definitions and calls.

    A definition becomes a core function of the angles and a tuple of qubits. A call binds its qubits again.
    """

    def __init__(self, context: Context, expressions: Expressions, translate_block: TranslateBlock) -> None:
        self.version = context.version
        self.report = context.report
        self.code = context.code
        self.symbols = context.symbols
        self.casts = context.casts
        self.storage = context.storage
        self.expressions = expressions
        self.operands = expressions.operands
        self.translate_block = translate_block
        self.signatures = (BRAKET if self.version == 3 else {}) | BUILT_IN[self.version]
        self.definitions: list[Def] = []
        """The core functions for the file's own gates, in order."""
        self._user_defined: set[str] = set()
        self._short: set[str] = set()
        """The file's gates that are a few standard gates with constant angles."""

    def include(self, file: str) -> None:
        """Add the gates of one of `INCLUDES`. Gates that are already defined keep their meaning."""
        self.signatures = INCLUDES[file] | QISKIT | self.signatures

    # Definitions

    def definition(self, node: tree.GateDefinition) -> None:
        """Translate a `gate` definition to a core function, or record the signature of an `opaque` gate."""
        old, counts = self.signatures.get(node.name), (len(node.parameters), len(node.qubits))
        if node.body is None and old and old.function and (old.parameters, old.qubits) == counts:
            return  # Qiskit declares some standard gates as `opaque`. Keep their known meaning.
        if (old and old.function and node.name in self._user_defined) or node.name in BUILT_IN[self.version]:
            raise self.report.refuse("duplicate-name", f"the gate `{node.name}` is defined twice")
        if len({*node.parameters, *node.qubits}) < sum(counts):
            raise self.report.refuse("duplicate-name", f"two parameters of `{node.name}` have one name")
        self._user_defined.add(node.name)
        if node.body is None:
            is_delay = node.name == "delay" and counts == (1, 1)  # The one `opaque` gate whose meaning is known.
            self.signatures[node.name] = GateSignature("u0" if is_delay else "", *counts)
            return
        function = self.code.names.fresh(node.name)
        self.definitions.append(Def((Var(function, self.report.span),), (self._function_for(node, node.body),)))
        self.code.names.protect(function)
        self.signatures[node.name] = GateSignature(function, *counts)

    def _function_for(self, node: tree.GateDefinition, statements: tree.Body) -> Term:
        """Return the core function for a gate's body. It takes each angle in turn, and then a tuple of qubits."""
        span = self.report.span
        with self.code.in_new_function():
            angles = {name: Variable(self.code.names.fresh(name), FLOAT) for name in node.parameters}
            with self.symbols.gate_scope(angles, node.qubits):
                qubits = variables(self.symbols.gate_qubits, span)
                block = self.code.detached(partial(self.translate_block, statements))
        calls = map(details.constant_call, block)
        if len(block) <= _LONGEST_SHORT_GATE and all(inner and not inner.is_user_defined for inner in calls):
            self._short.add(node.name)
        taken = core.tensor([core.Type(core.QBIT)] * len(node.qubits))
        body: Term = Lambda(Annotated(qubits, taken, span), lower(block, qubits), span)
        for angle in reversed(angles.values()):
            body = Lambda(Annotated(Var(angle.name, span), core.Type(core.REAL), span), body, span)
        return body

    # Calls

    def call(self, node: tree.GateCall) -> None:
        """Translate a gate call: evaluate its angles and modifiers, and apply it to its operands."""
        signature = self._signature_for(node)
        self.expressions.require_duration(node.duration)
        angles = list(map(self._angle, node.arguments))
        controls, powers, modifiers = self._modifiers(node) if node.modifiers else ((), (), ())
        qubits = self.operands.plain_qubits(node.operands)
        operands = [] if qubits else [self.operands.cells(operand, core.QBIT) for operand in node.operands]
        if len(node.operands) != signature.qubits + len(controls):
            raise self._wrong_width(node, signature.qubits + len(controls))
        function = self._modified(signature, angles, controls, powers)
        reads = self.code.origins_of(*angles) if angles and self.code.origins else _NO_BITS
        is_user_defined, constant_function = node.name in self._user_defined, ""
        if self._may_join_a_sequence(node, signature, angles):
            constant_function = signature.function
        origin: object = details.GateCall(node, is_user_defined, angles, modifiers, controls, reads, constant_function)
        if node.name == "delay" and signature.function == "u0":
            origin = details.Wait()
        if qubits:
            self._apply(node.name, function, origin, qubits)
        elif operands:
            self._broadcast(node.name, function, origin, operands)
        else:
            self._shift_phase(function, origin)

    def _may_join_a_sequence(self, node: tree.GateCall, signature: GateSignature, angles: Sequence[Core]) -> bool:
        """Whether a call is sure to be a few operations on its qubits, which are known now and cannot fail."""
        is_short = node.name in self._short or node.name not in self._user_defined
        has_safe_angles = all(type(angle) is float and abs(angle) < _LARGEST_SAFE_ANGLE for angle in angles)
        return is_short and has_safe_angles and signature.qubits > 0 and not node.modifiers

    def _signature_for(self, node: tree.GateCall) -> GateSignature:
        """Look up the gate that a call names, and check that it has a meaning and gets the right number of angles."""
        name, signature = node.name, self.signatures.get(node.name)
        if signature is None:
            raise self._unknown_gate(name)
        if not signature.function:
            raise self.report.unsupported(f"using the `opaque` gate `{name}`, whose meaning is not given,")
        if len(node.arguments) != signature.parameters:
            wanted = count_of(signature.parameters, "parameter")
            raise self.report.refuse("type-mismatch", f"`{name}` takes {wanted}, and is given {len(node.arguments)}")
        return signature

    def _unknown_gate(self, name: str) -> QLambdaError:
        file = "qelib1.inc" if self.version == 2 else "stdgates.inc"
        advice = f'add `include "{file}";`' if name in INCLUDES[file] | QISKIT else did_you_mean(name, self.signatures)
        if self.version == 2 and name in KEYWORDS[3]:
            advice = f"`{name}` needs `OPENQASM 3;`"
        return self.report.refuse("unknown-name", f"the gate `{name}` is not defined", advice)

    def _wrong_width(self, node: tree.GateCall, width: int) -> QLambdaError:
        """Return the error for a wrong number of operands. Under `ctrl(n)` it is a `BadValue`, as it depends on `n`."""
        message = f"`{node.name}` acts on {count_of(width, 'qubit')} here, and is given {len(node.operands)}"
        if any(kind in _CONTROLS and count is not None for kind, count in node.modifiers):
            return self.report.bad_value(message)
        return self.report.refuse("type-mismatch", message)

    def _angle(self, node: tree.Expression) -> Core:
        """Translate an angle. Most in a compiled circuit are literals, which have a fast path."""
        if type(node) is float:
            return node
        if type(node) is tree.Unary and node.symbol == "-" and type(node.operand) is float:
            return -node.operand
        return self.casts.real(self.expressions.value(node, Division.WARNS))

    def _broadcast(self, name: str, function: Term, origin: object, operands: Sequence[Cells]) -> None:
        """Apply a gate once for each position of the registers among its operands, or once if there are none."""
        sizes = {len(operand.cells) for operand in operands if operand.is_register}
        if len(sizes) > 1:
            raise self.report.bad_value(f"the registers given to `{name}` differ in size")
        write = partial(self._apply, name, function, origin)
        for index in range(sizes.pop() if sizes else 1):
            cells = [operand.cells[index if operand.is_register else 0] for operand in operands]
            self.storage.for_each_index_value(cells, write)

    def _apply(self, name: str, function: Term, origin: object, qubits: Sequence[str]) -> None:
        self.symbols.require_distinct(qubits, name)
        self.code.emit(gate(function, qubits, origin))

    def _shift_phase(self, function: Term, origin: object) -> None:
        """Apply a global phase, using any one qubit as its carrier.

        Applying it to an empty list and dropping the result would not count as unitary, so that is done only if there
        are no qubits.
        """
        if carrier := list(islice(self.symbols.all_qubits(), 1)):
            self.code.emit(gate(function, carrier, origin))
        else:
            self.code.emit(Step([], apply(function, Nil(self.report.span)), origin=origin))

    # Modifiers

    def _modifiers(self, node: tree.GateCall) -> tuple[Sequence[str], Sequence[_Power | None], tuple[Modifier, ...]]:
        """Evaluate the modifiers of a call, and return its controls, its powers, and the modifiers for its label.

        Controls commute with powers, so the two are listed apart, each outermost first. `inv` is listed as a power of
        None.
        """
        controls: list[str] = []
        powers: list[_Power | None] = []
        shown = []
        for kind, argument in node.modifiers:
            number: Core
            if kind in _CONTROLS:
                number = 1 if argument is None else self.expressions.size(argument, 1, _MAX_CONTROLS)
                controls += [kind] * number
            elif argument is None:
                powers.append(None)
            else:
                exponent = self.expressions.value(argument, Division.EXACT)
                number = self.casts.integer(exponent) if exponent.type.is_integral else self.casts.real(exponent)
                powers.append(_Power(number, not exponent.type.is_integral))
            shown.append(Modifier(kind) if argument is None else Modifier(kind, _modifier_label(number)))
        return controls, powers, tuple(shown)

    def _modified(
        self, signature: GateSignature, angles: Sequence[Core], controls: Sequence[str], powers: Sequence[_Power | None]
    ) -> Term:
        """Return the core function for a gate with its angles and modifiers. A controlled `gphase` becomes `P`."""
        span = self.report.span
        is_phase_on_control = signature.function == GLOBAL_PHASE and bool(controls)
        function = call("P" if is_phase_on_control else signature.function, span, *map(self.code.term, angles))
        for exponent in reversed(powers):
            function = self._power_of(function, exponent, signature.qubits)
        if is_phase_on_control:
            *controls, innermost = controls
            if innermost == "negctrl":
                function = call("compose", span, Var("X", span), call("compose", span, function, Var("X", span)))
        for kind in reversed(controls):
            function = call(kind, span, function)
        return function

    def _power_of(self, function: Term, exponent: _Power | None, width: int) -> Term:
        """Raise a gate to a power, or invert it if `exponent` is None.

        An integer power repeats the gate, which works at any width. A fractional power, or a large power of a narrow
        gate, is computed from the matrix.
        """
        span = self.report.span
        if exponent is None:
            return call("adj", span, function)
        number, is_real = exponent
        if not is_known(number):
            return call("pow" if is_real else "std_repeat", span, self.code.term(number), function)
        if number != int(number) or (abs(number) > _MAX_REPEATS and width <= _WIDEST_MATRIX):
            return call(
                "pow", span, self.code.term(self.casts.real(Value(FLOAT if is_real else INT, number))), function
            )
        repeated = function if number >= 0 else call("adj", span, function)
        return call("iterate", span, Number(abs(int(number)), span), repeated)


def _modifier_label(number: Core) -> str:
    """Return the argument of a modifier as a label shows it."""
    return f"{number:g}" if is_known(number) and abs(number) <= sys.float_info.max else details.UNKNOWN
