"""Classical expressions and operands. Whatever is constant is also worked out, because an index has to be."""

import math
import operator
from collections import ChainMap
from collections.abc import Callable
from typing import Any

from openqasm3 import ast

from qlambda.base.arithmetic import bounded, power
from qlambda.base.diagnostics import QLambdaError, did_you_mean, error
from qlambda.base.source import Span
from qlambda.frontends.core_terms import ORDERINGS, Names, bit_as_int, call, number, ordering, typed
from qlambda.frontends.imperative import Block, Step
from qlambda.frontends.qasm.gates import library
from qlambda.frontends.qasm.parsing import own_spelling
from qlambda.frontends.qasm.symbols import Cells, Register, Scalar, Symbol, Variable
from qlambda.syntax.terms import If, Number, Operator, Term, Var, list_of
from qlambda.syntax.types import BIT, INT, QBIT, REAL

MAX_REGISTER = 100_000

_DEFAULT_WIDTH = 64
_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
_CORE_FUNCTIONS = {"sin": "sin", "cos": "cos", "exp": "exp", "sqrt": "sqrt", "arccos": "acos", "acos": "acos"}
_CONSTANT_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "tan": math.tan,
    "ln": math.log,
    "log": math.log,
    "arcsin": math.asin,
    "asin": math.asin,
    "arctan": math.atan,
    "atan": math.atan,
    "floor": math.floor,
    "ceiling": math.ceil,
}
_FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": power,
    "div": operator.floordiv,
    "%": operator.mod,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_LOGIC = {"&": "and", "|": "or", "^": "xor"}


class NotConstant(QLambdaError):
    """A loop whose body raises this is unrolled."""


class Expressions:
    def __init__(self, version: int, span: Span) -> None:
        self.version = version
        self.span = span
        """Of the statement in hand."""
        self.names = Names(library())
        self.symbols: ChainMap[str, Symbol] = ChainMap()
        self.block: Block = []

    def refuse(self, code: str, message: str, help: str = "") -> QLambdaError:
        return error(code, message, self.span, help=help)

    def unsupported(self, what: str) -> QLambdaError:
        return self.refuse("unsupported", f"{what} is not supported")

    def not_constant(self, what: str) -> QLambdaError:
        return NotConstant(self.unsupported(f"{what} that is known only at run time").diagnostics)

    def lookup(self, name: str) -> Symbol:
        if name not in self.symbols:
            raise self.refuse(
                "unknown-name", f"`{own_spelling(name)}` is not declared", did_you_mean(name, self.symbols)
            )
        return self.symbols[name]

    def call_subroutine(self, node: ast.FunctionCall) -> Scalar | Register | None:
        raise NotImplementedError

    # Conversions

    def literal(self, value: int | float, kind: str) -> Scalar:
        return Scalar(kind, number(value, self.span), value)

    def stored(self, value: Scalar) -> Scalar:
        """The value in a variable of its own, so that mentioning it again costs nothing."""
        if value.constant is not None:
            return self.literal(value.constant, value.kind)
        name = self.names.fresh("value")
        self.block.append(Step([name], typed(value.term, value.kind), is_removable=True))
        return Scalar(value.kind, Var(name, self.span), width=value.width)

    def scalar(self, value: Scalar | Register) -> Scalar:
        if isinstance(value, Scalar):
            return value
        digits = [bit.constant for bit in value]
        if None not in digits:
            return self.literal(sum(int(digit or 0) << place for place, digit in enumerate(digits)), INT)._replace(
                width=len(value)
            )
        return Scalar(
            INT,
            call("to_int", self.span, list_of([bit.term for bit in value[::-1]], self.span)),
            None,
            value,
            len(value),
        )

    def converted(self, given: Scalar | Register, kind: str) -> Scalar:
        value, span = self.scalar(given), self.span
        if value.kind == kind:
            return value
        if value.constant is not None:
            return self.fold(kind, {BIT: bool, INT: int, REAL: float}[kind], value)
        if kind == BIT:
            return self.binary("!=", value, self.literal(0, INT))
        if value.kind == REAL:
            raise self.not_constant("making an int of a float")
        return Scalar(kind, bit_as_int(value.term) if value.kind == BIT else call("to_real", span, value.term))

    def register(self, value: Scalar | Register, width: int) -> Register:
        if not isinstance(value, Scalar):
            if len(value) != width:
                raise self.refuse(
                    "type-mismatch", f"a register of {len(value)} bits stands where one of {width} is needed"
                )
            return value
        if value.kind == BIT:
            return [value] + [self.literal(0, BIT)] * (width - 1)
        if value.kind == REAL:
            raise self.unsupported("reading the bits of a float or an angle")
        value = self.stored(value)
        if value.constant is not None:
            return [self.literal(int(value.constant) >> place & 1, BIT) for place in range(width)]
        digits = (
            call(
                "mod", self.span, call("div", self.span, value.term, Number(2**place, self.span)), Number(2, self.span)
            )
            for place in range(width)
        )
        return [Scalar(BIT, Operator("==", (digit, Number(1, self.span)), self.span)) for digit in digits]

    def bits_of(self, value: Scalar | Register) -> Register:
        if not isinstance(value, Scalar):
            return value
        return self.register(value, 1 if value.kind == BIT else value.width or _DEFAULT_WIDTH)

    def fitted(self, given: Scalar | Register, variable: Variable) -> Scalar:
        """A value as a variable holds it: a sized int wraps around, and so does an angle."""
        value, width = self.converted(given, variable.kind), variable.width
        if variable.is_angle:
            if value.constant is None:
                raise self.not_constant("an `angle`")
            turns = value.constant / math.tau % 1
            return self.literal((round(turns * 2**width) % 2**width / 2**width if width else turns) * math.tau, REAL)
        if variable.kind != INT or width is None:
            return value
        if value.bits and len(value.bits) <= width - variable.is_signed:
            return value._replace(width=width)
        half, whole = self.literal(2 ** (width - 1), INT), self.literal(2**width, INT)
        wrapped = self.binary("%", self.binary("+", value, half) if variable.is_signed else value, whole)
        wrapped = self.binary("-", wrapped, half) if variable.is_signed else wrapped
        wrapped = wrapped if wrapped.constant is None else self.literal(wrapped.constant, INT)
        return wrapped._replace(bits=value.bits if len(value.bits) <= width else (), width=width)

    def variable_of(self, type: ast.ClassicalType, name: str = "") -> Variable:
        if isinstance(type, ast.BoolType):
            return Variable(name, BIT)
        if isinstance(type, ast.FloatType):
            return Variable(name, REAL)
        if not isinstance(type, ast.IntType | ast.UintType | ast.AngleType):
            raise self.unsupported(f"the type `{type.__class__.__name__.removesuffix('Type').lower()}`")
        is_angle = isinstance(type, ast.AngleType)
        width = self.size(type.size, 512) if type.size else _DEFAULT_WIDTH if isinstance(type, ast.UintType) else None
        return Variable(name, REAL if is_angle else INT, width, isinstance(type, ast.IntType), is_angle)

    # Constants and operands

    def integer(self, node: ast.Expression, what: str) -> int:
        value = self.scalar(self.expression(node))
        if value.constant is None:
            raise self.not_constant(what)
        if value.kind == REAL:
            raise self.refuse("type-mismatch", f"{what} must be an integer")
        return int(value.constant)

    def size(self, node: ast.Expression, most: int = MAX_REGISTER) -> int:
        size = self.integer(node, "a size")
        if not 1 <= size <= most:
            raise self.refuse("unsupported", f"a size must be from 1 to {most:,}, and this is {size}")
        return size

    def indices(self, index: Any, length: int) -> tuple[list[int], bool]:
        """The positions that an index picks, and whether they make a register."""

        def position(node: ast.Expression) -> int:
            at = self.integer(node, "an index")
            if not -length <= at < length:
                raise self.refuse("type-mismatch", f"the index {at} is outside a register of size {length}")
            return at % length

        if isinstance(index, ast.DiscreteSet):
            return list(map(position, index.values)), True
        if len(index) != 1:
            raise self.unsupported("an index in several dimensions")
        if not isinstance(span := index[0], ast.RangeDefinition):
            return [position(span)], False
        step = self.step_of(span)
        first, last = (0, length - 1)[:: 1 if step > 0 else -1]
        first, last = (
            default if node is None else position(node) for node, default in ((span.start, first), (span.end, last))
        )
        if not (picked := list(range(first, last + (1 if step > 0 else -1), step))):
            raise self.refuse("type-mismatch", "this slice is empty")
        return picked, True

    def step_of(self, span: ast.RangeDefinition) -> int:
        step = 1 if span.step is None else self.integer(span.step, "a step")
        if step == 0:
            raise self.refuse("type-mismatch", "a range cannot have the step 0")
        return step

    def cells(self, node: Any, kind: str | None) -> Cells:
        """The qubits or bits that an operand names."""
        if isinstance(node, ast.Concatenation):
            left = self.cells(node.lhs, kind)
            return Cells(left.kind, [*left.names, *self.cells(node.rhs, left.kind).names], True)
        if isinstance(node, ast.IndexedIdentifier | ast.IndexExpression):
            found = self.cells(node.name if isinstance(node, ast.IndexedIdentifier) else node.collection, kind)
            for index in node.indices if isinstance(node, ast.IndexedIdentifier) else [node.index]:
                picked, is_register = self.indices(index, len(found.names))
                found = Cells(found.kind, [found.names[at] for at in picked], is_register)
            return found
        symbol = self.lookup(node.name) if isinstance(node, ast.Identifier) else None
        if not isinstance(symbol, Cells) or kind not in (None, symbol.kind):
            what = f"`{own_spelling(node.name)}`" if symbol else "this"
            raise self.refuse(
                "type-mismatch", f"{what} is not {'a qubit' if kind == QBIT else 'a bit'} or a register of them"
            )
        return symbol

    # Expressions

    def expression(self, node: Any, divides_exactly: bool = False) -> Scalar | Register:
        """Version 3 rounds the quotient of two ints down, except in the argument of a real function."""
        match node:
            case ast.BooleanLiteral(value):
                return self.literal(int(value), BIT)
            case ast.IntegerLiteral(value) | ast.FloatLiteral(value):
                return self.fold(REAL if isinstance(value, float) else INT, lambda: value)
            case ast.BitstringLiteral(value, width):
                return self.register(self.literal(value, INT), width)
            case ast.Identifier(name):
                return self.read(name)
            case ast.IndexExpression(collection, index):
                bits = self.bits_of(self.expression(collection))
                picked, is_register = self.indices(index, len(bits))
                return [bits[at] for at in picked] if is_register else bits[picked[0]]
            case ast.Cast(ast.BitType(size), argument):
                return (
                    self.register(self.expression(argument), self.size(size))
                    if size
                    else self.converted(self.expression(argument), BIT)
                )
            case ast.Cast(type, argument):
                return self.fitted(self.expression(argument), self.variable_of(type))
            case ast.UnaryExpression(symbol, operand):
                return self.unary(symbol.name, self.expression(operand, divides_exactly))
            case ast.BinaryExpression(symbol, lhs, rhs):
                left, length = self.expression(lhs, divides_exactly), len(self.block)
                right = self.expression(rhs, divides_exactly)
                if symbol.name in ("&&", "||") and not all(
                    isinstance(step, Step) and step.is_removable for step in self.block[length:]
                ):
                    raise self.unsupported(f"a subroutine call after `{symbol.name}`")
                return self.operation(symbol.name, left, right, divides_exactly)
            case ast.FunctionCall():
                return self.function(node)
            case ast.DurationLiteral():
                raise self.unsupported("a duration as a value")
        raise self.unsupported("this kind of expression")

    def read(self, name: str) -> Scalar | Register:
        if name in _CONSTANTS and name not in self.symbols:
            value = _CONSTANTS[name]
            return Scalar(REAL, Var("pi", self.span) if value == math.pi else Number(value, self.span), value)
        symbol = self.lookup(name)
        if isinstance(symbol, Variable):
            term = Var(symbol.name, self.span) if symbol.known is None else number(symbol.known, self.span)
            return Scalar(symbol.kind, term, symbol.known, width=symbol.width)
        if symbol.kind == QBIT:
            raise self.refuse(
                "type-mismatch",
                f"`{own_spelling(name)}` is quantum, so it has no classical value",
                "measure it into a bit",
            )
        bits = [Scalar(BIT, Var(cell, self.span)) for cell in symbol.names]
        return bits if symbol.is_register else bits[0]

    def fold(self, kind: str, function: Callable[..., Any], *operands: Scalar, term: Term | None = None) -> Scalar:
        """`term`, with its value if the operands have theirs. A real keeps its form, so `pi / 2` stays readable."""
        if term is not None and any(operand.constant is None for operand in operands):
            return Scalar(kind, term)
        try:
            value = bounded(function(*[operand.constant for operand in operands]))
            value = float(value) if kind == REAL else int(value)
        except (ArithmeticError, ValueError):
            raise self.refuse("type-mismatch", "this expression has no finite value") from None
        return Scalar(kind, term, value) if kind == REAL and term is not None else self.literal(value, kind)

    def real(self, value: Scalar | Register) -> Scalar:
        """As `converted`, but `2` stays `2`: its place will make it a real."""
        scalar = self.scalar(value)
        converted = self.converted(scalar, REAL)
        return converted._replace(term=scalar.term) if scalar.constant is not None else converted

    def unary(self, symbol: str, value: Scalar | Register) -> Scalar | Register:
        if symbol == "~" and not isinstance(value, Scalar):
            return [self.negated(bit) for bit in value]
        value = self.scalar(value)
        if symbol == "!" or (symbol == "~" and value.kind == BIT):
            return self.negated(self.converted(value, BIT))
        if symbol == "~":
            return self.binary("-", self.literal(-1, INT), value)
        value = value if value.kind == REAL else self.converted(value, INT)
        return self.fold(value.kind, operator.neg, value, term=Operator("-", (value.term,), self.span))

    def negated(self, bit: Scalar) -> Scalar:
        return self.fold(BIT, operator.not_, bit, term=call("not", self.span, bit.term))

    def operation(
        self, symbol: str, left: Scalar | Register, right: Scalar | Register, divides_exactly: bool = False
    ) -> Scalar | Register:
        if symbol in ("&&", "||"):
            first, second = self.converted(left, BIT), self.converted(right, BIT)
            arms = (second.term, Number(0, self.span)) if symbol == "&&" else (Number(1, self.span), second.term)
            return self.fold(BIT, _FOLDS[symbol[0]], first, second, term=If(first.term, arms[0], arms[1], self.span))
        if symbol in ("<<", ">>"):
            if isinstance(left, Scalar):
                return self.binary(
                    "*" if symbol == "<<" else "/", left, self.binary("**", self.literal(2, INT), self.scalar(right))
                )
            zeros = [self.literal(0, BIT)] * min(self.places(right), len(left))
            return (zeros + left)[: len(left)] if symbol == "<<" else (left + zeros)[len(zeros) :]
        if symbol in _LOGIC:
            return self.bitwise(symbol, left, right)
        return self.binary(symbol, self.scalar(left), self.scalar(right), divides_exactly)

    def places(self, value: Scalar | Register) -> int:
        count = self.converted(value, INT).constant
        if count is None:
            raise self.not_constant("shifting a register by an amount")
        return max(int(count), 0)

    def bitwise(self, symbol: str, left: Scalar | Register, right: Scalar | Register) -> Scalar | Register:
        def combined(first: Scalar, second: Scalar) -> Scalar:
            return self.fold(
                BIT, _FOLDS[symbol], first, second, term=call(_LOGIC[symbol], self.span, first.term, second.term)
            )

        if not (isinstance(left, Scalar) and isinstance(right, Scalar)):
            width = len(right if isinstance(left, Scalar) else left)
            return list(map(combined, self.register(left, width), self.register(right, width)))
        if left.kind == right.kind == BIT:
            return combined(left, right)
        if REAL not in (left.kind, right.kind) and left.constant is not None and right.constant is not None:
            return self.fold(INT, _FOLDS[symbol], left, right)
        width = max(side.width or _DEFAULT_WIDTH for side in (left, right)) + 1  # One more for the sign.
        bits = list(map(combined, self.register(left, width), self.register(right, width)))
        return self.fitted(bits, Variable("", INT, width))._replace(bits=())

    def binary(self, symbol: str, left: Scalar, right: Scalar, divides_exactly: bool = False) -> Scalar:
        span = self.span
        if symbol in ("==", "!="):
            for side, other in ((left, right), (right, left)):
                if (
                    side.bits
                    and other.kind != REAL
                    and other.constant is not None
                    and 0 <= other.constant < 2 ** len(side.bits)
                ):
                    # A register equals a number that has its bits, whether or not the cast was signed.
                    sides = ([bit.term for bit in bits] for bits in (side.bits, self.register(other, len(side.bits))))
                    return Scalar(BIT, Operator(symbol, tuple(list_of(terms, span) for terms in sides), span))
                if side.kind == BIT and other.kind != REAL and (other.kind == BIT or other.constant in (0, 1)):
                    return self.fold(
                        BIT, _FOLDS[symbol], side, other, term=Operator(symbol, (side.term, other.term), span)
                    )
        is_exact = symbol in ("/", "**") and (divides_exactly or self.version == 2)
        kind = (
            REAL
            if is_exact or REAL in (left.kind, right.kind) or (symbol == "**" and (right.constant or 0) < 0)
            else INT
        )
        left, right = (self.real(side) if kind == REAL else self.converted(side, INT) for side in (left, right))
        if symbol in ORDERINGS:
            return self.fold(BIT, _FOLDS[symbol], left, right, term=ordering(symbol, left.term, right.term, span))
        if symbol == "%" and kind == REAL:
            if left.constant is None or right.constant is None:
                raise self.not_constant("`%` on a float")
            return self.fold(REAL, operator.mod, left, right)
        if kind == INT and symbol in ("/", "%"):
            term = call("div" if symbol == "/" else "mod", span, left.term, right.term)
            return self.fold(INT, _FOLDS["div" if symbol == "/" else symbol], left, right, term=term)
        term = Operator("^" if symbol == "**" else symbol, (left.term, right.term), span)
        return self.fold(BIT if symbol in ("==", "!=") else kind, _FOLDS[symbol], left, right, term=term)

    def function(self, node: ast.FunctionCall) -> Scalar | Register:
        name, count = node.name.name, len(node.arguments)
        if count == 1 and name in (*_CORE_FUNCTIONS, *_CONSTANT_FUNCTIONS):
            argument = self.real(self.expression(node.arguments[0], divides_exactly=True))
            if name in _CORE_FUNCTIONS:
                return self.fold(
                    REAL,
                    getattr(math, _CORE_FUNCTIONS[name]),
                    argument,
                    term=call(_CORE_FUNCTIONS[name], self.span, argument.term),
                )
            if argument.constant is None:
                raise self.not_constant(f"`{name}` of a value")
            return self.fold(REAL, _CONSTANT_FUNCTIONS[name], argument)
        if (name, count) == ("mod", 2):
            return self.operation("%", self.expression(node.arguments[0]), self.expression(node.arguments[1]))
        if (name, count) in (("rotl", 2), ("rotr", 2)):
            bits = self.bits_of(self.expression(node.arguments[0]))
            cut = self.integer(node.arguments[1], "a rotation") * (1 if name == "rotr" else -1) % len(bits)
            return bits[cut:] + bits[:cut]
        if (name, count) == ("popcount", 1):
            total = self.literal(0, INT)
            for bit in self.bits_of(self.expression(node.arguments[0])):
                total = self.binary("+", total, bit)
            return total
        result = self.call_subroutine(node)
        if result is None:
            raise self.refuse("type-mismatch", f"`{name}` returns no value")
        return result
