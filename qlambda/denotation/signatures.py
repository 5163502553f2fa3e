"""A finite type as a signature: its classical cases, each with a number of qubits. `⊸` counts as `⊗`."""

from itertools import count
from typing import NamedTuple

from qlambda.base.trampoline import Recursion, each, run
from qlambda.checker.skeletons import BASE, Skeleton
from qlambda.evaluator.values import Injection, Value, Wire, parts_of, show_value, with_parts
from qlambda.syntax.types import ARROW, BIT, LIST, QBIT, SUM, UNIT

WITH = "&"
"""`(A ⊸ B) & ⊤` is a function that whoever has it may call or drop. No program writes this type."""

_QUBIT_MARK = "\0"
_HUGE = 2**200


class Case(NamedTuple):
    value: Value
    """Its qubits are all `Wire(0)`, and a function is text."""
    qubits: int = 0
    chance: float = 1.0
    """For a function, the factor that makes its Choi matrix a state: the chance of one basis input."""
    dual_chance: float = 1.0
    """The same, where this type is itself an input."""


def signature(skeleton: Skeleton) -> list[Case]:
    """The cases in lexicographic order."""

    def visit(node: Skeleton) -> Recursion[list[Case]]:
        node = node.resolve()
        if node.head == BIT:
            return [Case(0, dual_chance=0.5), Case(1, dual_chance=0.5)]
        if not node.parts:
            return [Case(Wire(0), 1, dual_chance=0.5)] if node.head == QBIT else [Case(())]
        left, right = yield each(map(visit, node.parts))
        if node.head == SUM:
            sides = enumerate((left, right))
            return [
                Case(Injection(side, c.value), c.qubits, c.chance, c.dual_chance / 2)
                for side, cases in sides
                for c in cases
            ]
        if node.head == WITH:
            return [case._replace(chance=case.chance / 2) for case in (*left, Case("<dropped>"))]
        if node.head == ARROW:
            return [
                Case(
                    f"({_marked(a.value)} -o {_marked(b.value)})",
                    a.qubits + b.qubits,
                    a.dual_chance * b.chance,
                    a.chance * b.dual_chance,
                )
                for a in left
                for b in right
            ]
        return [
            Case((a.value, b.value), a.qubits + b.qubits, a.chance * b.chance, a.dual_chance * b.dual_chance)
            for a in left
            for b in right
        ]

    return run(visit(skeleton))


def _marked(value: Value) -> str:
    return show_value(value, lambda wire: _QUBIT_MARK)


def label(case: Case) -> str:
    first, *rest = _marked(case.value).split(_QUBIT_MARK)
    return first + "".join(f"q{number}{text}" for number, text in enumerate(rest))


def with_wires(value: Value, first: int) -> Value:
    """The value of a case, with wires numbered from `first`."""
    numbers = count(first)

    def visit(part: Value) -> Recursion[Value]:
        if type(part) is Wire:
            return Wire(next(numbers))
        return with_parts(part, (yield each(map(visit, parts_of(part))))) if parts_of(part) else part

    return run(visit(value))


def _measure(skeleton: Skeleton, of_qubit: int) -> int:
    sizes: dict[Skeleton, int] = {}

    def visit(node: Skeleton) -> Recursion[int]:
        node = node.resolve()
        if node.head == LIST:
            return _HUGE
        if not node.parts:
            return {BIT: 2, QBIT: of_qubit}.get(node.head, 1)
        if node not in sizes:
            left, right = yield each(map(visit, node.parts))
            sizes[node] = min(left + right if node.head in (SUM, WITH) else left * right, _HUGE)
        return sizes[node]

    return run(visit(skeleton))


def case_count(skeleton: Skeleton) -> int:
    return _measure(skeleton, 1)


def dimension(skeleton: Skeleton) -> int:
    """Of the space of a type's matrices: the sum over its cases of `4^qubits`."""
    return _measure(skeleton, 4)


def droppable(skeleton: Skeleton, done: dict[Skeleton, Skeleton]) -> Skeleton:
    """The type with a `WITH` around each function."""

    def visit(node: Skeleton) -> Recursion[Skeleton]:
        node = node.resolve()
        if node.parts and node not in done:
            own = Skeleton(node.head, tuple((yield each(map(visit, node.parts)))))
            done[node] = Skeleton(WITH, (own, BASE[UNIT])) if node.head == ARROW else own
        return done.get(node, node)

    return run(visit(skeleton))
