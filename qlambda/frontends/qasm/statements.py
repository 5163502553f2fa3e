"""Declarations, assignment, control flow and subroutines.

A `for` loop is unrolled if its body needs the counter before the run, and a subroutine is put in place of each
call. `break`, `continue` and `return` set a flag that guards the statements after them.
"""

import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from openqasm3 import ast

from qlambda.base.diagnostics import count_of
from qlambda.base.source import Span
from qlambda.frontends.core_terms import typed
from qlambda.frontends.imperative import Block, Choice, Loop, Step
from qlambda.frontends.qasm.expressions import NotConstant
from qlambda.frontends.qasm.parsing import own_spelling, span_at
from qlambda.frontends.qasm.quantum import QuantumStatements
from qlambda.frontends.qasm.symbols import Cells, Register, Scalar, Symbol, Variable
from qlambda.syntax.terms import If, Number, Term, Var, tuple_of
from qlambda.syntax.types import BIT, INT, QBIT

_MAX_STATEMENTS = 1_000_000
_ALWAYS_UNROLLED = 8
_JUMPS = {ast.BreakStatement: "break", ast.ContinueStatement: "continue", ast.ReturnStatement: "return"}


def _inner_statements(node: Any) -> Iterator[Any]:
    """A statement, and all those inside it."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        if not isinstance(node, ast.SubroutineDefinition | ast.QuantumGateDefinition):
            for field in ("if_block", "else_block", "block", "statements", "body"):
                pending += inner if isinstance(inner := getattr(node, field, None), list) else ()
        if isinstance(node, ast.SwitchStatement):
            pending += [body for _, body in node.cases] + [node.default] * (node.default is not None)


def _jumps_in(nodes: Sequence[Any]) -> set[str]:
    return {_JUMPS[type(inner)] for node in nodes for inner in _inner_statements(node) if type(inner) in _JUMPS}


class Statements(QuantumStatements):
    def __init__(self, version: int, span: Span) -> None:
        super().__init__(version, span)
        self.subroutines: dict[str, ast.SubroutineDefinition] = {}
        self.calls: list[str] = []
        self.flags: dict[str, str] = {}
        """For each kind of jump that is under way, the variable that says it has not been taken."""
        self.result: Symbol | None = None
        self.work = 0

    def statements(self, nodes: Sequence[Any]) -> None:
        block = self.block
        for index, node in enumerate(nodes):
            if node.span is not None:
                self.span = span_at(self.span.source, node.span.start_line, node.span.start_column)
            self.spend(1)
            handler = getattr(self, f"translate_{type(node).__name__}", None)
            if handler is None:
                words = re.sub("(?<=.)([A-Z])", r" \1", type(node).__name__).lower()
                raise self.unsupported(f"this {words}")
            handler(node)
            if self.flags and index + 1 < len(nodes) and (jumps := _jumps_in([node]) & self.flags.keys()):
                self.forget(nodes)
                self.block.append(
                    Choice(self.all_of([self.flags[jump] for jump in sorted(jumps)]), guarded := Block(), [])
                )
                self.block = guarded
        if self.block is not block:
            self.forget(nodes)
        self.block = block

    def spend(self, statements: int) -> None:
        self.work += statements
        if self.work > _MAX_STATEMENTS:
            raise self.unsupported(f"a program that unrolls to more than {_MAX_STATEMENTS:,} statements")

    def all_of(self, flags: Sequence[str], last: Term | None = None) -> Term:
        terms: list[Term] = [*(Var(flag, self.span) for flag in flags), *([last] if last else [])]
        result = terms.pop()
        for term in reversed(terms):
            result = If(term, result, Number(0, self.span), self.span)
        return result

    @contextmanager
    def nested(self, block: Block) -> Iterator[None]:
        outer = self.symbols, self.block, self.span
        self.symbols, self.block = self.symbols.new_child(), block
        try:
            yield
        finally:
            self.symbols, self.block, self.span = outer

    def forget(self, nodes: Sequence[Any]) -> None:
        """What these statements assign is no longer known before the run."""
        for node in (inner for outer in nodes for inner in _inner_statements(outer)):
            target = getattr(node, "lvalue", None) or getattr(node, "target", None)
            name = target.name if isinstance(target, ast.IndexedIdentifier) else target
            if isinstance(name, ast.Identifier) and not isinstance(node, ast.SwitchStatement):
                for symbols in self.symbols.maps:
                    if isinstance(symbol := symbols.get(name.name), Variable) and not symbol.is_constant:
                        symbol.known = None

    # Declarations and assignment

    def declare(self, name: str, symbol: Symbol) -> None:
        if name in self.symbols.maps[0]:
            raise self.refuse("duplicate-name", f"`{own_spelling(name)}` is declared twice")
        self.symbols[name] = symbol

    def new_symbol(self, type: ast.ClassicalType, name: str, value: Scalar | Register | None) -> Symbol:
        symbol: Symbol
        if isinstance(type, ast.BitType):
            symbol = self.new_cells(BIT, name, self.size(type.size) if type.size else None)
            self.spend(len(symbol.names))
            if value is None:
                self.fill(symbol)
                return symbol
        else:
            symbol = self.variable_of(type, self.names.fresh(own_spelling(name)))
        self.assign(symbol, self.literal(0, INT) if value is None else value)
        return symbol

    def value_of(self, node: Any) -> Scalar | Register:
        return (
            self.measured(node)
            if isinstance(node, ast.QuantumMeasurement | ast.QuantumCallExpression)
            else self.expression(node)
        )

    def assign(self, symbol: Symbol, value: Scalar | Register) -> None:
        if isinstance(symbol, Cells):
            bits = self.register(value, len(symbol.names)) if symbol.is_register else [self.converted(value, BIT)]
            if len(set(symbol.names)) < len(symbol.names):
                raise self.refuse("duplicate-name", "one bit is assigned twice at once")
            self.block.append(Step(symbol.names, tuple_of([bit.term for bit in bits], self.span), True))
            return
        if symbol.is_constant:
            raise self.refuse("type-mismatch", "a constant cannot be assigned")
        fitted = self.fitted(value, symbol)
        self.block.append(Step([symbol.name], typed(fitted.term, symbol.kind), True))
        symbol.known = fitted.constant

    def store(self, target: ast.Identifier | ast.IndexedIdentifier, value: Scalar | Register) -> None:
        name = target.name if isinstance(target, ast.Identifier) else target.name.name
        symbol = self.lookup(name)
        if isinstance(symbol, Cells) or isinstance(target, ast.Identifier):
            self.assign(self.cells(target, BIT) if isinstance(symbol, Cells) else symbol, value)
            return
        bits = list(self.register(self.read(name), symbol.width or 64))
        picked, _ = self.indices(target.indices[0], len(bits))
        for at, bit in zip(picked, self.register(value, len(picked)), strict=True):
            bits[at] = bit
        self.assign(symbol, bits)

    def translate_QubitDeclaration(self, node: ast.QubitDeclaration) -> None:
        cells = self.new_cells(QBIT, node.qubit.name, self.size(node.size) if node.size else None)
        self.spend(len(cells.names))
        self.declare(node.qubit.name, cells)
        self.fill(cells)

    def translate_ClassicalDeclaration(self, node: ast.ClassicalDeclaration) -> None:
        value = self.value_of(node.init_expression) if node.init_expression else None
        self.declare(node.identifier.name, self.new_symbol(node.type, node.identifier.name, value))

    def translate_IODeclaration(self, node: ast.IODeclaration) -> None:
        if node.io_identifier.name == "input":
            raise self.refuse("unsupported", "an `input` is not supported", "give it a value, with `const`")
        self.declare(node.identifier.name, self.new_symbol(node.type, node.identifier.name, None))

    def translate_ConstantDeclaration(self, node: ast.ConstantDeclaration) -> None:
        type = (
            ast.UintType(node.type.size or ast.IntegerLiteral(1)) if isinstance(node.type, ast.BitType) else node.type
        )
        symbol = self.new_symbol(type, node.identifier.name, self.expression(node.init_expression))
        if not isinstance(symbol, Variable) or symbol.known is None:
            raise self.not_constant("a `const`")
        symbol.is_constant = True
        self.declare(node.identifier.name, symbol)

    def translate_AliasStatement(self, node: ast.AliasStatement) -> None:
        self.declare(node.target.name, self.cells(node.value, None))

    def translate_ClassicalAssignment(self, node: ast.ClassicalAssignment) -> None:
        value, target = self.value_of(node.rvalue), node.lvalue
        if node.op.name != "=":
            old = (
                ast.IndexExpression(target.name, target.indices[0])
                if isinstance(target, ast.IndexedIdentifier)
                else target
            )
            value = self.operation(node.op.name[:-1], self.expression(old), value)
        self.store(target, value)

    def translate_QuantumMeasurementStatement(self, node: ast.QuantumMeasurementStatement) -> None:
        target = node.target
        if target is None:
            self.measured(node.measure)
        elif isinstance(self.lookup(target.name if isinstance(target, ast.Identifier) else target.name.name), Cells):
            self.measured(node.measure, self.cells(target, BIT))
        else:
            self.store(target, self.measured(node.measure))

    def translate_Pragma(self, node: ast.Pragma) -> None:
        """It is for other tools."""

    # Control flow

    def translate_CompoundStatement(self, node: ast.CompoundStatement) -> None:
        self.scoped(node.statements, self.block)

    def translate_Box(self, node: ast.Box) -> None:
        self.scoped(node.body, self.block)

    def scoped(self, nodes: Sequence[Any], block: Block) -> Block:
        with self.nested(block):
            self.statements(nodes)
        return block

    def translate_BranchingStatement(self, node: ast.BranchingStatement) -> None:
        condition = self.converted(self.expression(node.condition), BIT)
        if condition.constant is not None:
            self.scoped(node.if_block if condition.constant else node.else_block, self.block)
            return
        arms = []
        for nodes in (node.if_block, node.else_block):
            arms.append(self.scoped(nodes, []))
            self.forget(nodes)
        self.block.append(Choice(condition.term, arms[0], arms[1]))

    def translate_SwitchStatement(self, node: ast.SwitchStatement) -> None:
        rest: list[Any] = [node.default] if node.default else []
        for labels, body in reversed(node.cases):
            for label in labels:
                rest = [
                    ast.BranchingStatement(
                        ast.BinaryExpression(ast.BinaryOperator["=="], node.target, label), [body], rest
                    )
                ]
        self.statements(rest)

    @contextmanager
    def jumping(self, nodes: Sequence[Any], kinds: Sequence[str]) -> Iterator[None]:
        """Give flags to the jumps of these kinds that the statements have."""
        outer, jumps = self.flags, _jumps_in(nodes)
        self.flags = {kind: flag for kind, flag in outer.items() if kind not in kinds}
        for kind in [kind for kind in kinds if kind in jumps]:
            self.flags[kind] = self.names.fresh(f"before_{kind}")
            self.set_flag(kind, 1)
        try:
            yield
        finally:
            self.flags = outer

    def set_flag(self, kind: str, value: int) -> None:
        if kind in self.flags:
            self.block.append(Step([self.flags[kind]], Number(value, self.span), True))

    def translate_BreakStatement(self, node: ast.BreakStatement) -> None:
        self.set_flag("break", 0)

    def translate_ContinueStatement(self, node: ast.ContinueStatement) -> None:
        self.set_flag("continue", 0)

    def loop_exits(self) -> list[str]:
        return [flag for kind, flag in self.flags.items() if kind != "continue"]

    def repeat(
        self, nodes: Sequence[Any], condition: Callable[[], Scalar | Register], advance: Callable[[], None]
    ) -> None:
        self.forget(nodes)
        again = self.names.fresh("again")

        def test() -> None:
            outer, self.block = self.block, []
            self.block.append(Step([again], self.converted(condition(), BIT).term))
            exits, stop = self.loop_exits(), Step([again], Number(0, self.span))
            outer += [Choice(self.all_of(exits), self.block, [stop])] if exits else self.block
            self.block = outer

        with self.jumping(nodes, ("break", "continue")):
            test()
            with self.nested(body := Block()):
                self.set_flag("continue", 1)
                self.scoped(nodes, body)
                self.forget(nodes)
                advance()
                test()
            self.block.append(Loop(Var(again, self.span), body))

    def translate_WhileLoop(self, node: ast.WhileLoop) -> None:
        restore = self.checkpoint()
        try:
            self.repeat(node.block, lambda: self.expression(node.while_condition), lambda: None)
        except NotConstant:
            if _jumps_in(node.block):
                raise
            restore()
            while goes_on := self.converted(self.expression(node.while_condition), BIT).constant:
                self.spend(1)
                self.scoped(node.block, self.block)
            if goes_on is None:
                raise

    def checkpoint(self) -> Callable[[], None]:
        """A way back to this point, for a loop that turns out to need unrolling."""
        length = len(self.block)
        variables = [(s, s.known) for symbols in self.symbols.maps for s in symbols.values() if isinstance(s, Variable)]

        def restore() -> None:
            del self.block[length:]
            for variable, known in variables:
                variable.known = known

        return restore

    def translate_ForInLoop(self, node: ast.ForInLoop) -> None:
        values = node.set_declaration
        if isinstance(values, ast.RangeDefinition):
            if values.start is None or values.end is None:
                raise self.refuse("type-mismatch", "the range of a `for` loop needs a start and an end")
            first, last = (self.stored(self.converted(self.expression(end), INT)) for end in (values.start, values.end))
            self.count(node, first, last, self.step_of(values))
        elif isinstance(values, ast.DiscreteSet):
            self.unroll(node, [self.stored(self.scalar(self.expression(value))) for value in values.values])
        elif isinstance(bits := self.expression(values), Scalar):
            raise self.refuse("type-mismatch", "a `for` loop goes over a range, a set or a register")
        else:
            self.unroll(node, list(map(self.stored, bits)))

    def count(self, node: ast.ForInLoop, first: Scalar, last: Scalar, step: int) -> None:
        if first.constant is None or last.constant is None:
            self.count_at_run_time(node, first, last, step)
            return
        numbers = range(int(first.constant), int(last.constant) + (1 if step > 0 else -1), step)
        restore = self.checkpoint()
        try:
            if numbers[_ALWAYS_UNROLLED:]:
                self.count_at_run_time(node, first, last, step)
                return
        except NotConstant:
            restore()
        self.spend(len(numbers[: _MAX_STATEMENTS + 1]))
        self.unroll(node, [self.literal(number, INT) for number in numbers])

    def count_at_run_time(self, node: ast.ForInLoop, first: Scalar, last: Scalar, step: int) -> None:
        with self.nested(self.block):
            counter = Variable(self.names.fresh("counter"), INT)
            self.assign(counter, first)
            counter.known, self.symbols[" counter"] = None, counter
            declaration = ast.ClassicalDeclaration(node.type, node.identifier, ast.Identifier(" counter"))
            self.repeat(
                [declaration, *node.block],
                lambda: self.operation("<=" if step > 0 else ">=", self.read(" counter"), last),
                lambda: self.assign(counter, self.operation("+", self.read(" counter"), self.literal(step, INT))),
            )

    def unroll(self, node: ast.ForInLoop, values: Sequence[Scalar]) -> None:
        may_jump = bool(_jumps_in(node.block))
        with self.jumping(node.block, ("break", "continue")):
            for value in values:
                with self.nested(body := Block()):
                    self.set_flag("continue", 1)
                    self.symbols[node.identifier.name] = self.new_symbol(node.type, node.identifier.name, value)
                    self.scoped(node.block, body)
                exits = self.loop_exits() if may_jump else []
                self.block += [Choice(self.all_of(exits), body, [])] if exits else body
                self.forget(node.block if may_jump else ())

    # Subroutines

    def translate_SubroutineDefinition(self, node: ast.SubroutineDefinition) -> None:
        if self.subroutines.setdefault(node.name.name, node) is not node:
            raise self.refuse("duplicate-name", f"the subroutine `{node.name.name}` is defined twice")

    def translate_ExpressionStatement(self, node: ast.ExpressionStatement) -> None:
        if isinstance(node.expression, ast.FunctionCall) and node.expression.name.name in self.subroutines:
            self.call_subroutine(node.expression)
        elif isinstance(node.expression, ast.Identifier | ast.FunctionCall) and _name_of(node.expression) in self.gates:
            raise self.refuse("type-mismatch", f"the gate `{_name_of(node.expression)}` is given no qubit")
        else:
            self.expression(node.expression)

    def translate_ReturnStatement(self, node: ast.ReturnStatement) -> None:
        if (node.expression is None) != (self.result is None):
            raise self.refuse("type-mismatch", "this `return` does not fit the subroutine's type")
        if self.result is not None:
            self.assign(self.result, self.value_of(node.expression))
        self.set_flag("return", 0)

    def call_subroutine(self, node: ast.FunctionCall) -> Scalar | Register | None:
        name = node.name.name
        if name not in self.subroutines:
            raise self.refuse(
                "unknown-name", f"there is no subroutine or supported function `{name}` for these arguments"
            )
        if name in self.calls:
            raise self.unsupported("a recursive subroutine")
        subroutine = self.subroutines[name]
        if len(node.arguments) != len(subroutine.arguments):
            raise self.refuse(
                "type-mismatch",
                f"`{name}` takes {count_of(len(subroutine.arguments), 'argument')}, and is given {len(node.arguments)}",
            )
        bound = {
            parameter.name.name: self.argument(parameter, given)
            for parameter, given in zip(subroutine.arguments, node.arguments, strict=True)
        }
        self.require_distinct(
            [q for cells in bound.values() if isinstance(cells, Cells) and cells.kind == QBIT for q in cells.names],
            name,
        )
        outer = self.symbols, self.flags, self.result, self.span, self.calls
        returned = subroutine.return_type
        result = self.result = self.new_symbol(returned, f"{name}_result", None) if returned else None
        self.symbols, self.flags, self.calls = ChainMap(bound, self.constants()), {}, [*self.calls, name]
        try:
            early, last = subroutine.body[:-1], next(reversed(subroutine.body), None)
            with self.jumping(early if isinstance(last, ast.ReturnStatement) else subroutine.body, ("return",)):
                self.scoped(subroutine.body, self.block)
                if isinstance(result, Variable) and self.flags:
                    result.known = None
            self.symbols[" result"] = result or Variable("", BIT)
            return None if result is None else self.read(" result")
        finally:
            self.symbols, self.flags, self.result, self.span, self.calls = outer

    def argument(self, parameter: ast.ClassicalArgument | ast.QuantumArgument, given: ast.Expression) -> Symbol:
        """Qubits are passed by reference, and the rest by value."""
        if isinstance(parameter, ast.ClassicalArgument):
            return self.new_symbol(parameter.type, parameter.name.name, self.expression(given))
        cells, size = self.cells(given, QBIT), self.size(parameter.size) if parameter.size else 1
        if len(cells.names) != size:
            raise self.refuse(
                "type-mismatch",
                f"`{parameter.name.name}` is {count_of(size, 'qubit')}, and is given {len(cells.names)}",
            )
        return cells._replace(is_register=parameter.size is not None)


def _name_of(node: ast.Identifier | ast.FunctionCall) -> str:
    return node.name if isinstance(node, ast.Identifier) else node.name.name
