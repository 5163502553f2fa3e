"""Which wires and bits the statements of a circuit use, and which wires are live."""

from collections.abc import Iterable
from typing import NamedTuple

from qlambda.base.trampoline import Recursion, run
from qlambda.circuits.circuit import (
    Assign,
    Barrier,
    Block,
    Call,
    If,
    Measure,
    Repeat,
    Reset,
    Statement,
    Update,
    While,
    bits_read,
    function_of,
    statements_in,
)
from qlambda.quantum.gates import FIXED
from qlambda.quantum.operations import Oracle, Prepare, Release, Unitary, wires_of
from qlambda.symbolic.bits import SymBit, independent_parts


class Footprint(NamedTuple):
    """The wires and bits that some statements use, at any depth and in order of appearance."""

    wires: list[int]
    read: list[SymBit]
    """The conditions and the other nodes that they read."""
    written: list[SymBit]


def footprint(block: Block) -> Footprint:
    """Collect the wires that a block acts on, and the bits that it reads and writes."""
    wires, read, written = list[int](), list[SymBit](), list[SymBit]()
    for statement in statements_in(block):
        wires += wires_used(statement)
        read += bits_read(statement)
        if isinstance(statement, Oracle):
            inputs, outputs = function_of(statement)
            read += independent_parts(outputs, inputs)
        elif isinstance(statement, Measure | Assign):
            written.append(statement.bit)
        elif isinstance(statement, Update):
            written += [variable for variable, _ in statement.pairs]
    return Footprint(list(dict.fromkeys(wires)), list(dict.fromkeys(read)), list(dict.fromkeys(written)))


def wires_used(statement: Statement) -> tuple[int, ...]:
    """The wires that a statement itself acts on, without those of its blocks."""
    if isinstance(statement, Unitary | Oracle | Prepare | Release):
        return wires_of(statement)
    if isinstance(statement, Barrier | Call):
        return statement.wires
    return (statement.wire,) if isinstance(statement, Measure | Reset) else ()


def is_plain_swap(statement: Statement) -> bool:
    """Whether a statement is an uncontrolled SWAP. One of its wires may hold no qubit, as when arms are merged."""
    return isinstance(statement, Unitary) and statement.gate is FIXED["SWAP"] and not statement.controls


def step_back(statement: Statement, live: set[int]) -> None:
    """Update `live` from the wires that are live after a statement to those that are live before it."""
    step_back_over([statement], live)


def step_back_over(block: Block, live: set[int]) -> None:
    """As `step_back`, for a whole block."""
    run(_step_back(block, live))


def _step_back(block: Block, live: set[int]) -> Recursion[None]:
    """Backward liveness analysis of a block, in place. A loop is iterated to its least fixed point."""
    for statement in reversed(block):
        if isinstance(statement, If):
            yield _step_back(statement.then, other := set(live))
            yield _step_back(statement.otherwise, live)
            live |= other
        elif isinstance(statement, While | Repeat):
            size = -1
            while len(live) > size:
                size = len(live)
                yield _step_back(statement.body, other := set(live))
                live |= other
        elif isinstance(statement, Prepare | Reset):
            live.discard(statement.wire)
        elif is_plain_swap(statement):
            if len(live.intersection(pair := wires_used(statement))) == 1:
                live.symmetric_difference_update(pair)
        else:
            live.update(wires_used(statement))


def add_cone(roots: Iterable[SymBit], nodes: set[SymBit]) -> None:
    """Add some nodes and all that they depend on to a set. The set must already hold the operands of its members."""
    pending = list(roots)
    while pending:
        if (node := pending.pop()) not in nodes:
            nodes.add(node)
            pending += node.operands
