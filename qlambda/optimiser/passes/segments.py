"""The parts of a circuit that a pass may rewrite, and the test by which statements commute.

No pass moves anything into a loop, out of it or across it. So the loops of a circuit stay as they are, and each
*segment*, which is a run of statements between them, can be proved on its own.

A deep segment is too much for one proof, so a pass also says where to cut it. At a cut, some gates are on their way
across. They form a *bridge*: the old statements before the cut equal the new ones followed by the bridge. Cuts are
hints. A wrong one makes a proof fail, and cannot make one succeed.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from attrs import evolve

from qlambda.circuits.circuit import (
    Block,
    Circuit,
    If,
    Measure,
    Statement,
    Update,
    While,
    blocks_of,
    rewritten,
    statements_in,
    with_blocks,
)
from qlambda.circuits.dataflow import wires_used
from qlambda.optimiser.passes.rotations import axis_of
from qlambda.quantum.operations import Unitary

Axes = dict[int, str | None]
"""For each wire of a statement, the Pauli matrix on that wire with which it commutes, or None."""


STATEMENTS_BETWEEN_CUTS = 64


class Rewriting(NamedTuple):
    """What a pass makes of a segment."""

    slots: Sequence[Block]
    """The statements that take the place of each old one, and then those that come last."""
    bridges: Mapping[int, Block]
    """The bridge for a cut before each of some positions."""


class Cut(NamedTuple):
    """A position in the old segment, the matching one in the new, and the bridge there."""

    before: int
    after: int
    bridge: Block


Explanation = Callable[[Block, set[int]], Iterator[tuple[bool, frozenset[int]]]]
"""The hints of a pass that only removes statements. It is given a segment, and the wires that are live after it.

For each statement from the last, it says whether anything is left of it, and on which live wires no phase matters just
before it.
"""


class Cuts:
    """The cuts of each segment that a pass has rewritten."""

    def __init__(self) -> None:
        self._cuts: dict[Hashable, list[Cut]] = {}

    def add(self, before: Block, after: Block, cuts: list[Cut]) -> None:
        self._cuts[self._key(before, after)] = cuts

    def between(self, before: Block, after: Block) -> list[Cut]:
        return self._cuts.get(self._key(before, after), [])

    @staticmethod
    def _key(*segments: Block) -> Hashable:
        """The identities of the statements, except the conditionals, which are copied as their arms are rewritten."""
        return tuple(tuple(None if isinstance(each, If) else id(each) for each in segment) for segment in segments)


def cut_positions(segment: Block) -> range:
    return range(STATEMENTS_BETWEEN_CUTS, len(segment), STATEMENTS_BETWEEN_CUTS)


def cuts_crossed(start: int, end: int) -> range:
    """The cuts that a gate crosses as it moves between two positions, of which `start` is the lower."""
    return range((start // STATEMENTS_BETWEEN_CUTS + 1) * STATEMENTS_BETWEEN_CUTS, end + 1, STATEMENTS_BETWEEN_CUTS)


def ends_a_segment(statement: Statement) -> bool:
    """Whether a statement is a loop, updates the variables of one, or has either inside it."""
    if isinstance(statement, If):
        return any(isinstance(inner, While | Update) for inner in statements_in([statement]))
    return isinstance(statement, While | Update)


def with_each_segment(circuit: Circuit, rewrite: Callable[[Block], Rewriting], cuts: Cuts) -> Circuit:
    """Rewrite each segment, and each arm of a conditional. Inner blocks come first."""

    def in_segment(segment: Block) -> Block:
        slots, bridges = rewrite(segment)
        result, starts = [statement for slot in slots for statement in slot], [0, *accumulate(map(len, slots))]
        cuts.add(segment, result, [Cut(position, starts[position], bridges[position]) for position in sorted(bridges)])
        return result

    def in_block(block: Block) -> Block:
        result: list[Statement] = []
        for is_boundary, group in groupby(block, ends_a_segment):
            statements = tuple(group)
            result += statements if is_boundary else in_segment(statements)
        return tuple(result)

    def in_statement(statement: Statement) -> list[Statement]:
        blocks = blocks_of(statement)
        return [with_blocks(statement, list(map(in_block, blocks))) if blocks else statement]

    return evolve(circuit, body=in_block(rewritten(circuit.body, in_statement)))


def axes_of(statement: Statement) -> Axes:
    """The axes of a statement. Two statements commute if they have the same axis on each wire that they share."""
    if isinstance(statement, Unitary):
        return dict.fromkeys(statement.controls, "Z") | dict.fromkeys(statement.targets, axis_of(statement.gate))
    if not isinstance(statement, If):
        return dict.fromkeys(wires_used(statement), "Z" if isinstance(statement, Measure) else None)
    axes: Axes = {}
    for inner in statements_in([statement]):
        if not isinstance(inner, If):
            for wire, axis in axes_of(inner).items():
                axes[wire] = axis if axes.get(wire, axis) == axis else None
    return axes
