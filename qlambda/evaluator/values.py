"""The values of the fast evaluator.

A bit or an int is a Python int, a real a float, the unit `()`, a pair a tuple, and the empty list None.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from qlambda.base.trampoline import Recursion, each, run
from qlambda.evaluator.instructions import Code
from qlambda.symbolic import unknowns
from qlambda.symbolic.bits import BoolExpr, all_of
from qlambda.symbolic.unknowns import SYMBOLIC_TYPES
from qlambda.syntax.terms import Cons, Inject, Nil, Number, Qubit, Term, children
from qlambda.syntax.types import Constructor

Value: TypeAlias = Any


class Wire(int):
    """A qubit, by its number in the quantum memory."""

    __slots__ = ()


class Cell:
    """A list that is not empty: a cons cell."""

    __slots__ = ("head", "tail")

    def __init__(self, head: Value, tail: "Cell | None") -> None:
        self.head = head
        self.tail = tail


class Injection:
    """A value of a sum type. `side` is 0 for `inl`, 1 for `inr`, or the `Constructor` of a declared type."""

    __slots__ = ("side", "value")

    def __init__(self, side: int, value: Value) -> None:
        self.side = side
        self.value = value


class Closure:
    """A function with the values of its free variables, and the arguments that it has so far."""

    __slots__ = ("arguments", "captured", "code")

    def __init__(self, code: Code, captured: tuple[Value, ...], arguments: tuple[Value, ...] = ()) -> None:
        self.code = code
        self.captured = captured
        self.arguments = arguments


class CalledFunction:
    """A function in one case of a denotation: the argument of its one call, and the result. No run makes one."""

    __slots__ = ("argument", "result")

    def __init__(self, argument: Value, result: Value) -> None:
        self.argument = argument
        self.result = result


class DroppedFunction:
    """A function in the case of a denotation in which it is never called."""

    __slots__ = ()


COMPOUND = frozenset({tuple, Cell, Injection, Closure})


def parts_of(value: Value) -> tuple[Value, ...]:
    """Return the immediate parts of a value. Those of a closure are its captured values and its arguments."""
    kind = type(value)
    if kind is tuple:
        return tuple(value)
    if kind is Cell:
        return value.head, value.tail
    if kind is Injection:
        return (value.value,)
    return (*value.captured, *value.arguments) if kind is Closure else ()


def constructor_of(value: Value) -> object:
    """Return a key for the outermost constructor. Compound values with equal keys differ only in their parts."""
    kind = type(value)
    if kind is Closure:
        return value.code, len(value.arguments)
    return (Injection, value.side) if kind is Injection else kind


def with_parts(value: Value, parts: list[Value]) -> Value:
    """Rebuild a compound value with other immediate parts, given in the order of `parts_of`."""
    kind = type(value)
    if kind is Closure:
        count = len(value.captured)
        return Closure(value.code, tuple(parts[:count]), tuple(parts[count:]))
    if kind is Injection:
        return Injection(value.side, *parts)
    return Cell(*parts) if kind is Cell else tuple(parts)


def leaves(*roots: Value) -> Iterator[Value]:
    """Yield the numbers, bits and qubits in some values, from left to right."""
    pending = list(roots[::-1])
    while pending:
        value = pending.pop()
        if type(value) in COMPOUND:
            pending += parts_of(value)[::-1]
        elif value is not None:
            yield value


def distinct_parts(*roots: Value) -> Iterator[Value]:
    """Yield some values and all their parts, from left to right. A shared compound part is visited once."""
    pending, opened = list(roots[::-1]), set()
    while pending:
        value = pending.pop()
        if type(value) in COMPOUND:
            if id(value) in opened:
                continue
            opened.add(id(value))
            pending += (value.tail, value.head) if type(value) is Cell else parts_of(value)[::-1]
        yield value


def unshared_size(root: Value) -> int:
    """Count the parts that data would have if nothing in it were shared, without expanding it.

    A closure counts as one part, and an int as one more for each 128 bits.
    """
    sizes: dict[int, int] = {}
    pending = [root]
    while pending:
        value = pending[-1]
        parts = () if type(value) is Closure else parts_of(value)
        waiting = [part for part in parts if type(part) in COMPOUND and id(part) not in sizes]
        pending += waiting
        if not waiting:
            parts_size = sum(
                [sizes.get(id(part)) or 1 + (part.bit_length() >> 7 if type(part) is int else 0) for part in parts]
            )
            sizes[id(pending.pop())] = 1 + parts_size
    return sizes[id(root)]


def wires_in(value: Value) -> tuple[int, ...]:
    """Return the qubits in a value, from left to right."""
    if type(value) is Wire:
        return (value,)
    return tuple([part for part in distinct_parts(value) if type(part) is Wire])


def map_leaves(data: Value, change: Callable[[Value], Value]) -> Value:
    """Return data of the same shape, with `change` applied to each leaf from left to right."""

    def visit(value: Value) -> Value:
        if type(value) in (tuple, Cell, Injection):
            return visit_parts(value)
        return None if value is None else change(value)

    def visit_parts(value: Value) -> Recursion[Value]:
        parts = []
        if type(value) is Injection:
            return Injection(value.side, (yield visit(value.value)))
        if type(value) is tuple:
            for part in value:
                parts.append((yield visit(part)))
            return tuple(parts)
        while value is not None:
            parts.append((yield visit(value.head)))
            value = value.tail
        return linked_list(parts)

    return run(visit(data))


def refilled(data: Value, new_leaves: Iterable[Value]) -> Value:
    """Return data of the same shape, with its leaves replaced in order by `new_leaves`."""
    supply = iter(new_leaves)
    return map_leaves(data, lambda _: next(supply))


def linked_list(items: list[Value]) -> Cell | None:
    result = None
    for item in reversed(items):
        result = Cell(item, result)
    return result


def nested_pairs(items: Sequence[Value]) -> Value:
    """Build the tuple `<a, b, c>`, which is `<a, <b, c>>`. The tuple of no items is the unit."""
    result = items[-1] if items else ()
    for item in reversed(items[:-1]):
        result = item, result
    return result


def tuple_fields(value: Value, count: int) -> list[Value]:
    """Split a tuple into `count` fields. This undoes `nested_pairs`."""
    fields = []
    for _ in range(count - 1):
        first, value = value
        fields.append(first)
    return [*fields, value] if count else []


def alike(first: Value, second: Value, same_leaf: Callable[[Value, Value], bool]) -> bool:
    """Whether two values of one type have one shape, and leaves that `same_leaf` accepts."""
    pending = [(first, second)]
    while pending:
        left, right = pending.pop()
        if left is right:
            continue
        if type(left) in COMPOUND or type(right) in COMPOUND:
            if constructor_of(left) != constructor_of(right):
                return False
            pending += zip(parts_of(left)[::-1], parts_of(right)[::-1], strict=True)
        elif not same_leaf(left, right):
            return False
    return True


def same_shape(first: Value, second: Value) -> bool:
    return alike(first, second, lambda left, right: True)


def equal(first: Value, second: Value) -> BoolExpr:
    """Return the bit that says whether two classical values are equal. It may be unknown if they hold unknowns."""
    symbolic_pairs = []

    def may_be_same(left: Value, right: Value) -> bool:
        if type(left) not in SYMBOLIC_TYPES and type(right) not in SYMBOLIC_TYPES:
            return bool(left == right)
        symbolic_pairs.append((left, right))
        return True

    return all_of(unknowns.equal(*pair) for pair in symbolic_pairs) if alike(first, second, may_be_same) else 0


def show_value(root: Value, name_of: Callable[[Value], str] | None = None) -> str:
    """Print a value as source text. Qubits and unknowns are `q0`, `q1`, ... unless `name_of` names them."""
    pieces = []
    qubits = 0
    pending = [root]
    while pending:
        value = pending.pop()
        kind = type(value)
        if kind is str:
            pieces.append(value)
        elif kind is int or kind is float:
            pieces.append(repr(value + 0))  # Adding 0 takes the sign off a negative zero.
        elif kind is Wire or kind in SYMBOLIC_TYPES:
            pieces.append(name_of(value) if name_of else f"q{qubits}")
            qubits += 1
        elif kind is Closure:
            pieces.append("<fun>")
            qubits += len(wires_in(value))
        elif kind is Injection:
            pieces.append(side_name(value.side))
            for inner in reversed(fields_in(value)):
                is_applied = type(inner) is Injection and fields_in(inner)
                grouped = is_applied or (type(inner) in (int, float) and inner < 0)
                pending += (")", inner, " (") if grouped else (inner, " ")
        elif kind is CalledFunction:
            pending += (")", value.result, " -o ", value.argument, "(")
        elif kind is DroppedFunction:
            pieces.append("<dropped>")
        elif value == ():
            pieces.append("()")
        else:
            opening, closing = ("<", ">") if kind is tuple else ("[", "]")
            pieces.append(opening)
            pending.append(closing)
            pending += [piece for item in reversed(_items(value)) for piece in (item, ", ")][:-1]
    return "".join(pieces)


def side_name(side: int) -> str:
    """Return the name of an injection's constructor."""
    return side.name if type(side) is Constructor else ("inl", "inr")[side]


def fields_in(injection: Injection) -> list[Value]:
    """List the arguments of an injection's constructor, which it holds as nested pairs."""
    return tuple_fields(injection.value, injection.side.arity if isinstance(injection.side, Constructor) else 1)


def _items(value: Value) -> list[Value]:
    """List the elements of a list, or the components of a tuple of nested pairs."""
    items = []
    if type(value) is tuple:
        while type(value) is tuple and value:
            first, value = value
            items.append(first)
        return [*items, value]
    while value is not None:
        items.append(value.head)
        value = value.tail
    return items


def value_of(term: Term) -> Value:
    """Convert a term that is data in normal form to a value."""

    def visit(term: Term) -> Recursion[Value]:
        parts = yield each(map(visit, children(term)))
        match term:
            case Number(number):
                return number
            case Qubit(wire):
                return Wire(wire)
            case Inject(side):
                return Injection(side, parts[0])
            case Cons() | Nil():
                return Cell(*parts) if parts else None
        return tuple(parts)

    return run(visit(term))
