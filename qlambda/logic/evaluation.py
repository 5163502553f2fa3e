"""A graph on many inputs at once, and whether a bit can be 1 at all.

The values of a node on all those inputs are the binary digits of one int, or the entries of one array.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from qlambda.logic.bits import AND, INPUT, NOT, Bit, Logic, cone, literal

_MAX_INPUTS_TO_TRY = 16
_MAX_INPUTS_TO_TRY_HARD = 22
_MAX_BITS_AT_ONCE = 2**30
_MAX_CONFLICTS = 200_000


def evaluated(roots: Sequence[Logic], inputs: Mapping[Bit, Any], ones: Any, nodes: Sequence[Bit] = ()) -> list[Any]:
    """`ones` is the value of the constant 1. `nodes` may give the cone of the roots, if it is at hand."""
    values = dict(inputs)
    for node in nodes or cone(roots):
        if node.kind != INPUT:
            first, last = values[node.operands[0]], values[node.operands[-1]]
            values[node] = first ^ ones if node.kind == NOT else first & last if node.kind == AND else first ^ last
    return [values[root] if isinstance(root, Bit) else ones * root for root in roots]


@lru_cache(maxsize=32)
def _columns(count: int) -> list[int]:
    """The digits of the numbers below 2^count, the most significant first."""
    if not count:
        return []
    half = 1 << count - 1
    return [(1 << half) - 1 << half, *(column | column << half for column in _columns(count - 1))]


def truth_table(roots: Sequence[Logic], inputs: Sequence[Bit]) -> Iterator[tuple[int, list[int]]]:
    """In pieces, each with its number of rows and an int for each root. The first input is the most significant."""
    nodes = cone(roots)
    low = min(len(inputs), max((_MAX_BITS_AT_ONCE // (len(nodes) + 1)).bit_length() - 1, 6), 20)
    high, ones = len(inputs) - low, (1 << (1 << low)) - 1
    for number in range(1 << high):
        columns = [ones * (number >> place & 1) for place in reversed(range(high))] + _columns(low)
        yield 1 << low, evaluated(roots, dict(zip(inputs, columns, strict=True)), ones, nodes)


def _few_inputs(root: Bit, most: int) -> list[Bit] | None:
    inputs, seen, pending = [], {root}, [root]
    for node in pending:
        if node.kind == INPUT:
            inputs.append(node)
            if len(inputs) > most:
                return None
        fresh = [operand for operand in node.operands if operand not in seen]
        seen.update(fresh)
        pending += fresh
    return inputs


def can_hold(bit: Logic, tries_hard: bool) -> bool | None:
    """Whether some input makes the bit 1. None if that was not found out."""
    if isinstance(bit, int):
        return bool(bit)
    if bit.samples:
        return True
    inputs = _few_inputs(bit, _MAX_INPUTS_TO_TRY)
    if inputs is None and tries_hard:
        if (answer := _by_solver(bit)) is not None:
            return answer
        inputs = _few_inputs(bit, _MAX_INPUTS_TO_TRY_HARD)
    return None if inputs is None else any(values[0] for _, values in truth_table([bit], inputs))


def _by_solver(root: Bit) -> bool | None:
    """Tseitin's clauses, for the SAT solver of the extra `prove`."""
    try:
        from pysat.solvers import Solver
    except ImportError:
        return None
    numbers = {node: number for number, node in enumerate(cone([root]), 1)}

    def signed(bit: Bit) -> int:
        base, value = literal(bit)
        return numbers[base] if value else -numbers[base]

    with Solver("cadical195", [[signed(root)]]) as solver:
        for node, own in numbers.items():
            if node.kind not in (INPUT, NOT):
                a, b = map(signed, node.operands)
                conjunction = [[-own, a], [-own, b], [own, -a, -b]]
                parity = [[-own, a, b], [-own, -a, -b], [own, -a, b], [own, a, -b]]
                solver.append_formula(conjunction if node.kind == AND else parity)
        solver.conf_budget(_MAX_CONFLICTS)
        answer: bool | None = solver.solve_limited()
        return answer
