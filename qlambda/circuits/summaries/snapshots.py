"""Values split into their shape, their qubits and their numbers, so that calls can be compared and replayed."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from qlambda.evaluator.values import COMPOUND, Cell, Closure, Injection, Value, Wire, linked_list, parts_of
from qlambda.symbolic.bits import INPUT, SymBit, settled
from qlambda.symbolic.polynomials import Polynomial
from qlambda.symbolic.progressions import Progression
from qlambda.symbolic.unknowns import Top

MAX_PARTS = 200_000
_MAX_COPIES = 100
_QUBIT, _NUMBER, _REGISTER, _LIST, _TUPLE, _INJECTION, _CLOSURE, _SHARED = range(8)

CONSTANTS = frozenset({int, float, Polynomial})
"""The types of the numbers that are the same in every run."""


class Cases(NamedTuple):
    """A value or a frame whose form depends on an unknown bit, so that the program goes on under each value of it."""

    bit: SymBit
    arms: Sequence[Value]
    """What it is if the bit is 0, and if it is 1. Each may be `Cases` again."""
    is_branch: bool
    """Whether the bit is the condition of an `if`, and not a digit of a number that some operation has inspected."""
    size: int = 2


class Snapshot(NamedTuple):
    """Some values, taken apart. A qubit occurs only once in them, so equal shapes need no check for aliases."""

    shape: tuple[tuple[int, Any], ...]
    """The constructors in prefix order, each with what else is needed to rebuild it."""
    wires: list[Wire]
    numbers: list[Value]
    """The bits, ints and reals, known or not."""

    @property
    def cost(self) -> int:
        """Roughly how many steps of the evaluator it takes to make the snapshot, or to fill it."""
        return len(self.shape) + len(self.wires) // 4

    def filled(self, wires: Sequence[Wire], numbers: Sequence[Value]) -> list[Value]:
        """Values of this shape, with other qubits and numbers."""
        wires, numbers, stack = list(wires), list(numbers), list[Value]()
        for kind, detail in reversed(self.shape):
            if kind == _QUBIT:
                stack.append(wires.pop())
            elif kind == _NUMBER:
                stack.append(numbers.pop())
            elif kind == _REGISTER:
                stack.append(linked_list(wires[len(wires) - detail :]))
                del wires[len(wires) - detail :]
            elif kind == _INJECTION:
                stack.append(Injection(detail, stack.pop()))
            elif kind == _SHARED:
                stack.append(detail)
            elif kind == _CLOSURE:
                stack.append(Closure(detail, stack.pop(), stack.pop()))
            else:
                parts = [stack.pop() for _ in range(detail)]
                stack.append(linked_list(parts) if kind == _LIST else tuple(parts))
        return stack[::-1]


def snapshot(values: Sequence[Value], shared: Collection[Closure] | None = None) -> Snapshot | None:
    """Take values apart, or return None if they are too large or have no single form.

    If closures occur many times, as after repeated squaring with `compose u u`, those are `shared`, and stay whole.
    """
    closures, copies = set(), 0
    shape: list[tuple[int, Any]] = []
    wires, numbers, pending = [], [], list(values[::-1])
    while pending and len(shape) < MAX_PARTS:
        value = pending.pop()
        kind = type(value)
        if kind is Wire:
            shape.append((_QUBIT, None))
            wires.append(value)
        elif kind is tuple:
            shape.append((_TUPLE, len(value)))
            pending += value[::-1]
        elif kind is Cell or value is None:
            items = []
            while value is not None:
                items.append(value.head)
                value = value.tail
            if not items or type(items[0]) is Wire:
                shape.append((_REGISTER, len(items)))
                wires += items
            else:
                shape.append((_LIST, len(items)))
                pending += items[::-1]
        elif kind is Injection:
            shape.append((_INJECTION, value.side))
            pending.append(value.value)
        elif kind is Closure and shared and value in shared:
            shape.append((_SHARED, value))
        elif kind is Closure:
            copies += value in closures
            if copies > _MAX_COPIES and shared is None:
                return snapshot(values, _shared_constants(values))
            closures.add(value)
            shape.append((_CLOSURE, value.code))
            pending += (value.arguments, value.captured)
        elif kind is Cases:
            return None
        else:
            shape.append((_NUMBER, None))
            numbers.append(settled(value) if kind is SymBit else value)
    return None if pending else Snapshot(tuple(shape), wires, numbers)


def _shared_constants(values: Sequence[Value]) -> set[Closure]:
    """The closures that occur more than once in some values, or none if any of those holds an unknown number."""
    occurrences = Counter(part for part in _parts_in(values) if type(part) is Closure)
    shared = {closure for closure, times in occurrences.items() if times > 1}
    is_constant = all(part is None or type(part) in COMPOUND | CONSTANTS for part in _parts_in(shared))
    return shared if is_constant else set()


def _parts_in(values: Iterable[Value]) -> Iterator[Value]:
    """Yield the values and all their parts, going into each compound value only once."""
    pending, entered = list(values), {}
    while pending:
        yield (value := pending.pop())
        if type(value) in COMPOUND and id(value) not in entered:
            entered[id(value)] = value
            pending += parts_of(value)


def are_equal(one: Snapshot | None, other: Snapshot | None) -> bool:
    """Whether two snapshots exist, and are of the same values on the same qubits."""

    def key(number: Value) -> Any:
        return (number.horizon, number.first, number.step) if type(number) is Progression else number

    if one is None or other is None or (one.shape, one.wires) != (other.shape, other.wires):
        return False
    return list(map(key, one.numbers)) == list(map(key, other.numbers))


def is_plain_bit(number: Value) -> bool:
    """Whether a number is an unknown bit that was not computed from others."""
    return type(number) is SymBit and number.kind == INPUT


def is_measured(bit: SymBit) -> bool:
    """Whether a plain bit is the outcome of a measurement, and not of a comparison with `Top`."""
    return bit.origin >= 0


def patterns(numbers: Sequence[Value]) -> tuple[Hashable, ...]:
    """A key for each number, up to a renaming of unknown bits. It is None for one computed from unknowns."""
    index_of: dict[SymBit, int] = {}

    def pattern(number: Value) -> Any:
        if type(number) in CONSTANTS:
            return type(number), number
        if is_plain_bit(number):
            return SymBit, index_of.setdefault(number, len(index_of)), is_measured(number)
        return Top if type(number) is Top else None

    return tuple(map(pattern, numbers))


def origins(before: Sequence[Wire], after: Sequence[Wire]) -> list[int]:
    """For each qubit of `after`, its index in `before`, or -1 if it is new."""
    index_of = {wire: index for index, wire in enumerate(before)}
    return [index_of.get(wire, -1) for wire in after]


def repeated(sources: list[int], exponent: int) -> list[int]:
    """Compose a list of origins with itself, by repeated squaring."""

    def then(first: list[int], second: list[int]) -> list[int]:
        return [first[source] if source >= 0 else -1 for source in second]

    result = list(range(len(sources)))
    while exponent:
        if exponent % 2:
            result = then(result, sources)
        sources, exponent = then(sources, sources), exponent // 2
    return result
