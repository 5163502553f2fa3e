"""The expressions of compiled code that touch no qubit: data, arithmetic and the frames of calls."""

import operator
from collections.abc import Callable, Sequence
from functools import partial

from qlambda.base.arithmetic import OPERATORS, Numeric, bounded, calculate, failure
from qlambda.base.source import Span
from qlambda.evaluator.instructions import Code, Expression, Frame, Getter, Literal, Local, Operand
from qlambda.evaluator.symbolic import Sum, known
from qlambda.evaluator.values import Cell, Closure, Injection, Value, equal

_PLAIN = frozenset({int, float})
_DIVIDE = OPERATORS["/"]


def pair(left: Operand, right: Operand) -> Operand:
    return Expression(lambda a, b: lambda frame: (a(frame), b(frame)), left, right)


def cons(head: Operand, tail: Operand) -> Operand:
    return Expression(lambda a, b: lambda frame: Cell(a(frame), b(frame)), head, tail)


def inject(side: int, body: Operand) -> Operand:
    return Expression(lambda a: lambda frame: Injection(side, a(frame)), body)


def head_and_tail(cell: Operand) -> Operand:
    return unary(operator.attrgetter("head", "tail"), cell)


def injected(injection: Operand) -> Operand:
    return unary(operator.attrgetter("value"), injection)


def is_nil(value: Operand) -> Operand:
    return Expression(lambda a: lambda frame: a(frame) is None, value)


def has_side(side: int, injection: Operand) -> Operand:
    return Expression(lambda a: lambda frame: a(frame).side == side, injection)


def unary(function: Callable[[Value], Value], operand: Operand) -> Operand:
    return Expression(lambda a: lambda frame: function(a(frame)), operand)


def gathered(operands: Sequence[Operand]) -> Operand:
    if not operands:
        return Literal(())
    return Expression(lambda *getters: lambda frame: tuple([get(frame) for get in getters]), *operands)


def closure(code: Code, captured: Operand) -> Operand:
    if isinstance(captured, Literal):
        return Literal(Closure(code, ()))
    return Expression(lambda a: lambda frame: Closure(code, a(frame)), captured)


def new_frame(code: Code, captured: Operand, arguments: Sequence[Operand]) -> Operand:
    """The frame for a call with all its arguments. The usual counts are spelled out, for speed."""

    def build(env: Getter, *getters: Getter) -> Getter:
        match getters:
            case (a,):
                return lambda f: [f[0], (e := env(f)), a(f), *e, *code.padding]
            case (a, b):
                return lambda f: [f[0], (e := env(f)), a(f), b(f), *e, *code.padding]
            case (a, b, c):
                return lambda f: [f[0], (e := env(f)), a(f), b(f), c(f), *e, *code.padding]
        return lambda f: [f[0], (e := env(f)), *[get(f) for get in getters], *e, *code.padding]

    return Expression(build, captured, *arguments)


def same_frame(parameters: Sequence[Local], captured: Operand, arguments: Sequence[Operand]) -> Operand:
    """A function of one or two arguments that ends by calling itself keeps its frame."""

    def build(_: Getter, *getters: Getter) -> Getter:
        (i, a), (j, b) = (parameters[0].slot, getters[0]), (parameters[-1].slot, getters[-1])

        def set_one(frame: Frame) -> Frame:
            frame[i] = a(frame)
            return frame

        def set_two(frame: Frame) -> Frame:
            frame[i], frame[j] = a(frame), b(frame)
            return frame

        return set_one if len(getters) == 1 else set_two

    return Expression(build, captured, *arguments)


def comparison(left: Operand, right: Operand, if_equal: int) -> Operand:
    if_different = 1 - if_equal
    if isinstance(right, Literal) and isinstance(right.value, int | float):
        number = right.value
        if number == 0:  # Truth is how an unknown bit learns that it is looked at.
            return Expression(lambda a: lambda frame: if_different if a(frame) else if_equal, left)
        return Expression(lambda a: lambda frame: if_equal if known(a(frame)) == number else if_different, left)

    def build(a: Getter, b: Getter) -> Getter:
        def compare(frame: Frame) -> int:
            x, y = a(frame), b(frame)
            return if_equal if (x == y if type(x) is int is type(y) else equal(x, y)) else if_different

        return compare

    return Expression(build, left, right)


def calculation(function: Callable[..., Numeric], operands: Sequence[Operand], span: Span) -> Operand:
    if all(isinstance(operand, Literal) for operand in operands):
        try:
            return Literal(function(*[operand.value for operand in operands if isinstance(operand, Literal)]))
        except (ArithmeticError, ValueError):
            pass  # It fails if and when it runs.

    def build(a: Getter, b: Getter | None = None) -> Getter:
        if b is None:
            return lambda frame: calculate(function, span, known(a(frame)))

        def binary(frame: Frame) -> Value:
            try:
                x, y = a(frame), b(frame)
                if type(x) is Sum and function is _DIVIDE:
                    return x.scaled(1 / known(y))
                return function(x, y) if type(x) in _PLAIN and type(y) in _PLAIN else function(known(x), known(y))
            except (ArithmeticError, ValueError) as cause:
                raise failure(cause, span) from None

        return binary

    return Expression(build, *operands, can_fail=True)


def library_function(name: str, function: Callable[..., Numeric], operands: Sequence[Operand], span: Span) -> Operand:
    """`div`, `sqrt` and the like. The forms that loops are made of cannot fail, and are spelled out for speed."""
    if len(operands) == 2:
        left, right = operands
        if isinstance(right, Literal) and not isinstance(left, Literal) and (right.value or name in _ORDERS):
            return Expression(partial(_WITH_CONSTANT[name], right.value), left)
        if name in _ORDERS:
            return Expression(_ORDERS[name], left, right)
    return calculation(function, operands, span)


_WITH_CONSTANT: dict[str, Callable[[Numeric, Getter], Getter]] = {
    "div": lambda k, a: lambda frame: a(frame) // k,
    "mod": lambda k, a: lambda frame: a(frame) % k,
    "lt": lambda k, a: lambda frame: 1 if a(frame) < k else 0,
    "le": lambda k, a: lambda frame: 1 if a(frame) <= k else 0,
}
_ORDERS: dict[str, Callable[[Getter, Getter], Getter]] = {
    "lt": lambda a, b: lambda frame: 1 if a(frame) < b(frame) else 0,
    "le": lambda a, b: lambda frame: 1 if a(frame) <= b(frame) else 0,
}


def arithmetic(symbol: str, operands: Sequence[Operand], span: Span) -> Operand:
    if symbol in ("==", "!="):
        return comparison(operands[0], operands[1], int(symbol == "=="))
    left, right = operands[0], operands[-1]
    if len(operands) == 1 or symbol not in "+-*" or (isinstance(left, Literal) and isinstance(right, Literal)):
        return calculation(OPERATORS[symbol], operands, span)
    if symbol != "*" and isinstance(right, Literal) and abs(right.value) < 2**32 and isinstance(left, Local):
        # Counting by a small step cannot go far past the limit on numbers in any time that a run has.
        step = right.value if symbol == "+" else -right.value
        return Expression(lambda _: _stepped(left.slot, step), left)

    def large(result: Value) -> Value:
        return result if type(result) is Sum else calculate(bounded, span, result)

    def build(a: Getter, b: Getter) -> Getter:
        # Only a small int skips the test against the limit.
        if symbol == "+" and isinstance(left, Local) and isinstance(right, Local):
            i, j = left.slot, right.slot
            return lambda f: r if type(r := f[i] + f[j]) is int and -(2**62) < r < 2**62 else large(r)
        if symbol == "+":
            return lambda f: r if type(r := a(f) + b(f)) is int and -(2**62) < r < 2**62 else large(r)
        if symbol == "-":
            return lambda f: r if type(r := a(f) - b(f)) is int and -(2**62) < r < 2**62 else large(r)
        return lambda f: r if type(r := a(f) * b(f)) is int and -(2**62) < r < 2**62 else large(r)

    return Expression(build, left, right, can_fail=True)


def _stepped(slot: int, step: Numeric) -> Getter:
    return lambda frame: frame[slot] + step
