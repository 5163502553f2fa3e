"""The printer of circuits as `.qlam` source.

Each wire and each bit is a variable, which each statement binds again. A conditional or a loop hands back, as a tuple,
the variables that it may change and that are used later.
"""

from collections import ChainMap, Counter
from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

from qlambda.base.trampoline import Recursion, each, run
from qlambda.circuits.circuit import (
    Block,
    Circuit,
    Fail,
    If,
    Measure,
    Repeat,
    Reset,
    Statement,
    Update,
    While,
    blocks_of,
    function_of,
    statements_in,
)
from qlambda.circuits.dataflow import add_cone, footprint, is_plain_swap, step_back, wires_used
from qlambda.circuits.openqasm import angle_text, polynomial_text
from qlambda.evaluator.values import Cell, Injection, Value, Wire, distinct_parts, leaves, show_value, wires_in
from qlambda.quantum.gates import GATE_NAMES, GLOBAL_PHASE, Gate
from qlambda.quantum.operations import Oracle, Prepare, Release, Unitary
from qlambda.symbolic.bits import AND, INPUT, NOT, BoolExpr, SymBit, equal_to, independent_parts
from qlambda.syntax.printer import tuple_text
from qlambda.syntax.types import Constructor, DataType, Type, nodes, show_type

_INDENT = "  "
_MAX_INDENT = 20
_LONGEST_EXPRESSION = 60
_FUNCTIONS = {name: name + " ({})" for name in ("sin", "cos", "atan", "exp")} | {"floor": "to_real (floor ({}))"}
_RELEASE = """-- Gives up an ancilla, which must be in state 0.
def release (q : qbit) = let _ = with_ancilla (\\<zero, q>. <q, zero>) q in ()"""


def to_qlam(circuit: Circuit, arguments: Sequence[Value] = ()) -> str:
    """Print a file whose `main` is the circuit, which must have one result, made of bits and qubits.

    `arguments` are the curried arguments of `main`, as tuples and lists of the circuit's input wires and
    parameters.
    """
    (result,) = circuit.results
    printer = _Printer(circuit.inputs)
    returned_bits = [leaf for leaf in leaves(result) if type(leaf) is SymBit]
    parameters = printer.parameters(arguments)
    run(printer.block(circuit.body, _Live.at_end(wires_in(result), returned_bits)))
    texts = dict(zip(returned_bits, printer.expressions(returned_bits), strict=True))

    def name_of(leaf: Value) -> str:
        return f"q{leaf}" if type(leaf) is Wire else texts[leaf].as_argument

    types = _data_declarations(result)
    if not types:
        printer.line(show_value(result, name_of))
        return _file([*printer.declarations, printer.definition("main", parameters)])
    # A constructor may have the name of a gate, so the gates come before it is declared.
    parts = [leaf for leaf in leaves(result) if type(leaf) in (Wire, SymBit)]
    printer.line(tuple_text(list(map(name_of, parts))))
    names, given = [f"y{index}" for index in range(len(parts))], [f"x{index}" for index in range(len(arguments))]
    supply = iter(names)
    main = f"def {' '.join(['main', *given])} = let {tuple_text(names)} = {' '.join(['circuit', *given])} in "
    main += show_value(result, lambda _: next(supply))
    return _file([*printer.declarations, printer.definition("circuit", parameters), *types, main])


def _file(declarations: Sequence[str]) -> str:
    return "\n\n".join(declarations) + "\n"


class _Expression(NamedTuple):
    """The text of a term, and whether it can be an argument without parentheses."""

    text: str
    is_atomic: bool = True

    @property
    def as_argument(self) -> str:
        return self.text if self.is_atomic else f"({self.text})"


class _Live(NamedTuple):
    """The wires and bits that the rest of the circuit needs, at some point in it."""

    wires: set[int]
    bits: set[SymBit]
    """Every node that is read later, with all that it depends on."""

    @staticmethod
    def at_end(wires: Iterable[int], bits: Iterable[SymBit]) -> "_Live":
        live = _Live(set(wires), set())
        add_cone(bits, live.bits)
        return live


class _Carried(NamedTuple):
    """The variables that a statement may change and that are live after it. A conditional or a loop returns them."""

    wires: list[int]
    bits: list[SymBit]


def _carried_by(block: Block, live: _Live) -> dict[int, _Carried]:
    """The carried variables of each statement of a block, by its index. `live` is what is live after the block."""
    wires, bits, carried = set(live.wires), set(live.bits), {}
    for index in reversed(range(len(block))):
        statement = block[index]
        used = footprint([statement])
        if isinstance(statement, While | Repeat):  # What its next iteration reads is live too.
            step_back(statement, wires)
            add_cone(used.read, read_inside := set[SymBit]())
            updates = (inner for inner in statements_in([statement]) if isinstance(inner, Update))
            bits.update(variable for update in updates for variable, _ in update.pairs if variable in read_inside)
        carried[index] = _Carried([w for w in used.wires if w in wires], [b for b in used.written if b in bits])
        step_back(statement, wires)
        add_cone(used.read, bits)
    return carried


class _Printer:
    """Prints statements as `let` bindings, and keeps track of the variables that are in scope."""

    def __init__(self, inputs: Sequence[int]) -> None:
        self.declarations: list[str] = []
        self.lines: list[str] = []
        self.closing: list[str] = []
        self.depth = 1
        self.qubits = set(inputs)
        """The wires that hold a qubit."""
        self.phase_carrier: int | None = None
        """A live qubit that the last statement bound, to which a global phase can be applied."""
        self.bits = ChainMap[SymBit, str]()
        """The variable for each node that has one in scope."""
        self._bit_names: dict[SymBit, str] = {}
        self._gate_names: dict[Gate, str] = {}
        self._temporaries = count()
        self._loops = count()

    def line(self, text: str) -> None:
        self.lines.append(_INDENT * min(self.depth, _MAX_INDENT) + text)

    def bind(self, pattern: str, value: str) -> None:
        self.line(f"let {pattern} = {value} in")

    def parameters(self, arguments: Sequence[Value]) -> list[str]:
        """The patterns for the parameters of a definition.

        Lists are matched in its body instead, since that can fail.
        """

        def annotated(leaf: Value) -> str:
            return f"(q{leaf} : qbit)" if type(leaf) is Wire else f"({leaf} : real)"

        patterns = [show_value(argument, annotated) for argument in arguments]
        if not any(part is None or type(part) is Cell for part in distinct_parts(*arguments)):
            return patterns
        names = [f"x{index}" for index in range(len(arguments))]
        self.line(f"match {tuple_text(names)} with")
        self.line(f"| {tuple_text(patterns)} -> (")
        self.closing = [_INDENT + ")", _INDENT + '| _ -> error "this circuit is for lists of another length"']
        self.depth += 1
        return names

    def definition(self, name: str, parameters: Sequence[str]) -> str:
        return "\n".join([f"def {' '.join([name, *parameters])} =", *self.lines, *self.closing])

    # Variables

    def qubit(self, wire: int) -> str:
        """The term for the qubit on a wire, or `new 0` if it holds none.

        An arm may have to return a wire that only the other arm prepares. Nothing then depends on its state.
        """
        return f"q{wire}" if wire in self.qubits else "new 0"

    def define(self, bit: SymBit) -> str:
        """Bring the variable for a bit into scope, and return its name."""
        self.bits[bit] = self._bit_names.setdefault(bit, f"c{len(self._bit_names)}")
        return self.bits[bit]

    def expressions(self, roots: Sequence[BoolExpr]) -> list[_Expression]:
        """The terms for some bits. A node that they share, or whose text is long, is bound to a variable first."""
        uses, pending = Counter[SymBit](), [root for root in roots if isinstance(root, SymBit)]
        while pending:
            uses[node := pending.pop()] += 1
            if uses[node] == 1 and node not in self.bits:
                pending += self.operator(node)[1]
        texts: dict[BoolExpr, _Expression] = {0: _Expression("0"), 1: _Expression("1")}
        for node in sorted(uses, key=lambda node: node.serial):
            if node in self.bits or node.kind == INPUT:
                texts[node] = _Expression(self.bits.get(node, "0"))
                continue
            function, operands = self.operator(node)
            text = " ".join([function, *(texts[operand].as_argument for operand in operands)])
            texts[node] = _Expression(text, is_atomic=False)
            if len(text) > _LONGEST_EXPRESSION or (uses[node] > 1 and function != "not"):
                self.bits[node] = f"t{next(self._temporaries)}"
                self.bind(self.bits[node], text)
                texts[node] = _Expression(self.bits[node])
        return [texts[root] for root in roots]

    def operator(self, node: SymBit) -> tuple[str, Sequence[SymBit]]:
        """The function that computes a node, and its operands. The graph has no `or`, so that is recognised."""
        inner = node.operands[0]
        is_nand = node.kind == NOT and inner.kind == AND and inner not in self.bits
        if is_nand and all(operand.kind == NOT for operand in inner.operands):
            return "or", [operand.operands[0] for operand in inner.operands]
        return {NOT: "not", AND: "and"}.get(node.kind, "xor"), node.operands

    def condition(self, bit: SymBit, value: int) -> _Expression:
        return self.expressions([equal_to(bit, value)])[0]

    def values(self, carried: _Carried) -> _Expression:
        """The tuple of the carried variables, as a term."""
        parts = [*map(self.qubit, carried.wires), *(self.bits.get(bit, "0") for bit in carried.bits)]
        return _Expression(tuple_text(parts), is_atomic=len(parts) != 1 or self.qubits.issuperset(carried.wires))

    def pattern(self, carried: _Carried) -> str:
        """The tuple of the carried variables, as a pattern, which brings them into scope."""
        self.qubits.update(carried.wires)
        return tuple_text([*map(self.qubit, carried.wires), *map(self.define, carried.bits)])

    # Statements

    def block(self, block: Block, live: _Live) -> Recursion[None]:
        """Print the statements of a block. `live` is what is live after it."""
        carried = _carried_by(block, live)
        self.phase_carrier = None
        for index, statement in enumerate(block):
            if isinstance(statement, If):
                yield self.conditional(statement, carried[index])
            elif isinstance(statement, While):
                yield self.loop(statement, carried[index])
            elif isinstance(statement, Repeat):
                yield self.repeat(statement, carried[index])
            else:
                self.simple(statement, carried[index])
            if wires_used(statement) or blocks_of(statement):
                self.phase_carrier = next((wire for wire in carried[index].wires if wire in self.qubits), None)

    def nested(self, block: Block, carried: _Carried, call: str = "") -> Recursion[None]:
        """Print a block in its own scope.

        It ends with the tuple of carried variables, passed to `call` if that is given.
        """
        qubits, self.bits = set(self.qubits), self.bits.new_child()
        self.depth += 1
        yield self.block(block, _Live.at_end(carried.wires, carried.bits))
        values = self.values(carried)
        self.line(f"{call} {values.as_argument}" if call else values.text)
        self.depth -= 1
        self.qubits, self.bits = qubits, self.bits.parents

    def conditional(self, statement: If, carried: _Carried) -> Recursion[None]:
        """Print an `If`: as `when` if it guards a single gate, otherwise as an `if` that returns what it carries."""
        only, *others = (*statement.then, *statement.otherwise) or (None,)
        if isinstance(only, Unitary) and not others and not is_plain_swap(only):
            wires = wires_used(only)
            condition, operand = (
                self.condition(statement.bit, bool(statement.then)),
                tuple_text(list(map(self.qubit, wires))),
            )
            self.bind(_kept(wires, carried), f"when {condition.as_argument} {self.gate(only).as_argument} {operand}")
            return
        condition, opening = self.condition(statement.bit, 1), len(self.lines)
        self.line("")
        yield self.nested(statement.then, carried)
        self.line("else")
        yield self.nested(statement.otherwise, carried)
        self.line("in")
        self.qubits.difference_update(footprint([statement]).wires)
        self.lines[opening] += f"let {self.pattern(carried)} = if {condition.text} then"

    def loop(self, statement: While, carried: _Carried) -> Recursion[None]:
        """Print a `While` as a tail-recursive function of the variables that it carries."""
        start = self.values(carried)
        self.qubits.difference_update(footprint([statement]).wires)
        state = self.pattern(carried)
        name = f"loop{next(self._loops)}"
        self.line(f"let rec {name} {state} =")
        self.bits = self.bits.new_child()
        self.depth += 1
        self.line(f"if {self.condition(statement.bit, statement.value).text} then")
        yield self.nested(statement.body, carried, call=name)
        self.line(f"else {state}")
        self.depth -= 1
        self.bits = self.bits.parents
        self.line("in")
        self.bind(state, f"{name} {start.as_argument}")

    def repeat(self, statement: Repeat, carried: _Carried) -> Recursion[None]:
        start = self.values(carried)
        self.qubits.difference_update(footprint([statement]).wires)
        state = self.pattern(carried)
        self.line(f"let {state} = iterate {statement.count} (\\{state}.")
        yield self.nested(statement.body, carried)
        self.line(f") {start.as_argument} in")

    def simple(self, statement: Statement, carried: _Carried) -> None:
        """Print a statement that has no blocks."""
        wires = wires_used(statement)
        operand = tuple_text([f"q{wire}" for wire in wires])
        if is_plain_swap(statement) and not (self.qubits.issuperset(wires) and len(carried.wires) == 2):
            moves = [(source, target) for source, target in (wires, wires[::-1]) if source in self.qubits]
            self.qubits.difference_update(wires)
            for source, target in moves:
                if target in carried.wires:
                    self.bind(f"q{target}", f"q{source}")
                    self.qubits.add(target)
        elif isinstance(statement, Unitary) and not wires:  # A global phase needs some qubits to act on.
            pattern, carrier = (
                ("_", "([] : list qbit)") if self.phase_carrier is None else (f"q{self.phase_carrier}",) * 2
            )
            self.bind(pattern, f"{self.gate(statement).text} {carrier}")
        elif isinstance(statement, Unitary):
            self.bind(_kept(wires, carried), f"{self.gate(statement).text} {operand}")
        elif isinstance(statement, Oracle):
            self.oracle(statement)
        elif isinstance(statement, Prepare | Reset):
            self.qubits.add(statement.wire)
            self.bind(_kept(wires, carried), f"new {statement.bit if isinstance(statement, Prepare) else 0}")
        elif isinstance(statement, Measure):
            self.bind(self.define(statement.bit), f"meas {operand}")
            if carried.wires:  # The qubit is used again, in the state that was measured.
                self.bind(operand, f"new {self.bits[statement.bit]}")
            else:
                self.qubits.discard(statement.wire)
        elif isinstance(statement, Release):
            self.declare(_RELEASE)
            self.qubits.discard(statement.wire)
            self.bind("()", f"release {operand}")
        elif isinstance(statement, Update):
            if pairs := [(variable, source) for variable, source in statement.pairs if variable in carried.bits]:
                sources = [source.text for source in self.expressions([source for _, source in pairs])]
                self.bind(tuple_text([self.define(variable) for variable, _ in pairs]), tuple_text(sources))
        else:
            assert isinstance(statement, Fail)
            self.bind("()", 'error "the circuit fails here"')

    def declare(self, declaration: str) -> None:
        if declaration not in self.declarations:
            self.declarations.append(declaration)

    def gate(self, operation: Unitary) -> _Expression:
        """The function for a gate on its controls and then its targets. It takes as few `ctrl` as it can."""
        gate, controls = operation.gate, len(operation.controls)
        if gate.declared:
            if gate not in self._gate_names:
                self._gate_names[gate] = f"U{len(self._gate_names)}"
                rows = ",\n".join(f"{_INDENT}[{', '.join(map(_entry, row))}]" for row in gate.rows)
                self.declare(f"gate {self._gate_names[gate]} = [\n{rows}]")
            return _controlled(_Expression(self._gate_names[gate]), controls)
        base = gate.name
        if base == GLOBAL_PHASE and controls:
            base, controls = "P", controls - 1
        named = [(entry.controls, name) for name, entry in GATE_NAMES.items() if entry.base == base]
        included, name = max((candidate for candidate in named if candidate[0] <= controls), default=(0, base))
        function = _Expression(name) if gate.angle is None else _Expression(f"{name} {_angle(gate.angle)}", False)
        if gate.unknown_angle is not None:
            angle = polynomial_text(gate.unknown_angle, _FUNCTIONS).replace("*", " * ").replace("/", " / ")
            function = _Expression(f"{name} {_Expression(angle, angle.isidentifier()).as_argument}", False)
        return _controlled(function, controls - included)

    def oracle(self, operation: Oracle) -> None:
        """Print an oracle as a local function `f` and a call of `oracle f`.

        Measured bits that `f` reads are bound first.
        """
        inputs, outputs = function_of(operation)
        held = independent_parts(outputs, inputs)
        for node, text in zip(held, self.expressions(held), strict=True):
            if node not in self.bits:
                self.bits[node] = f"t{next(self._temporaries)}"
                self.bind(self.bits[node], text.text)
        names = [f"b{index}" for index in range(len(inputs))]
        self.line(f"let f {tuple_text(names)} =")
        self.bits = self.bits.new_child(dict(zip(inputs, names, strict=True)))
        self.depth += 1
        self.line(tuple_text([output.text for output in self.expressions(outputs)]))
        self.depth -= 1
        self.bits = self.bits.parents
        self.line("in")
        groups = [tuple_text(list(map(self.qubit, wires))) for wires in (operation.inputs, operation.targets)]
        operand = tuple_text([*map(self.qubit, operation.controls), *groups])
        self.bind(operand, f"{_controlled(_Expression('oracle f', False), len(operation.controls)).text} {operand}")


def _kept(wires: Sequence[int], carried: _Carried) -> str:
    """The pattern for the qubits that a gate returns. One that is not used again is dropped."""
    return tuple_text([f"q{wire}" if wire in carried.wires else "_" for wire in wires])


def _controlled(function: _Expression, controls: int) -> _Expression:
    for _ in range(controls):
        function = _Expression(f"ctrl {function.as_argument}", is_atomic=False)
    return function


def _angle(angle: float) -> str:
    """An angle as an argument that parses to exactly this number."""
    text = angle_text(angle)
    if "pi" in text:
        text = text.replace("*", " * ").replace("/", " / ")
    return f"({text})" if " " in text or text.startswith("-") else text


def _entry(number: complex) -> str:
    """An entry of a gate's matrix, as source text."""
    real, imaginary = number.real + 0.0, number.imag
    if not imaginary:
        return repr(real)
    return f"{real!r} {'-' if imaginary < 0 else '+'} {abs(imaginary)!r} * i"


def _data_declarations(result: Value) -> list[str]:
    """The declarations of the data types that a value mentions, each after those that it needs."""
    sides = [part.side for part in distinct_parts(result) if type(part) is Injection]
    declarations: list[str] = []
    declared: set[DataType] = set()

    def mentioned(data: DataType) -> list[DataType]:
        """The data types that are reachable through the fields of `data`, itself first."""
        reached = [data]
        for known in reached:
            heads = [node.head for field in known.fields for node in nodes(field)]
            reached += dict.fromkeys(head for head in heads if isinstance(head, DataType) and head not in reached)
        return reached

    def declare(data: DataType) -> Recursion[None]:
        if data not in declared:
            group = [other for other in mentioned(data) if data in mentioned(other)]
            declared.update(group)
            yield each(map(declare, mentioned(data)))
            declarations.append("data " + "\nand ".join(map(_data_definition, group)))

    for side in sides:
        if isinstance(side, Constructor) and side.data:
            run(declare(side.data))
    return declarations


def _data_definition(data: DataType) -> str:
    def argument(field: Type) -> str:
        return f"({show_type(field)})" if field.parts or field.bang else show_type(field)

    cases = [" ".join([constructor.name, *map(argument, constructor.fields)]) for constructor in data.constructors]
    return f"{' '.join([data.name, *data.parameters])} = {' | '.join(cases)}"
