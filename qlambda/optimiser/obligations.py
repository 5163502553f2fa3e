"""Proof obligations: the pairs of small circuits whose equivalence makes a step of the optimiser correct.

Two circuits with the same loops are equivalent if the segments between those are, pair by pair. Each pair is compared
on every state of the wires and bits that it reads. Its outputs are the wires that the second circuit goes on to use,
every outcome that the second circuit measures, and whether each ancilla is given back in state 0. That is enough only
if the second circuit still measures each bit that it reads or returns, and in the same segment, which is checked too.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, count, pairwise, takewhile
from typing import NamedTuple, TypeAlias

from attrs import evolve

from qlambda.base.diagnostics import internal
from qlambda.base.source import NOWHERE
from qlambda.circuits.circuit import (
    Block,
    Circuit,
    If,
    Measure,
    Statement,
    While,
    bits_read,
    blocks_of,
    renumbered,
    rewritten,
    statements_in,
)
from qlambda.circuits.dataflow import add_cone, footprint, step_back, step_back_over
from qlambda.evaluator.values import Wire, leaves, linked_list, wires_in
from qlambda.optimiser.passes.segments import Cut, Cuts, Explanation, ends_a_segment
from qlambda.quantum.gates import FIXED, unknown_rotation
from qlambda.quantum.operations import Prepare, Release, Unitary, wires_of
from qlambda.symbolic.bits import INPUT, BoolExpr, SymBit, and_, cone, equal_to, fresh_bit
from qlambda.symbolic.polynomials import unknown_real


class Obligation(NamedTuple):
    """Two circuits without loops that must be equivalent."""

    before: Circuit
    after: Circuit
    key: Hashable = None
    """If it is not None, obligations with the same key are the same."""
    stronger: "Obligation | None" = None
    """One that implies it and may be easier, which is tried first."""


def for_any_angle(obligation: Obligation) -> Obligation:
    """The same obligation, to be tried first with an unknown angle in place of the π/4 of each T gate.

    That holds if T gates have only moved. It keeps the prover from finding the Toffoli gates that they make up, whose
    Boolean functions it would then have to compare.
    """
    angle = unknown_real("the angle of T")
    gates = {FIXED["T"]: unknown_rotation("P", angle), FIXED["Tdg"]: unknown_rotation("P", angle.scaled(-1))}

    def general(statement: Statement) -> list[Statement]:
        if isinstance(statement, Unitary) and statement.gate in gates:
            return [statement._replace(gate=gates[statement.gate])]
        return [statement]

    before, after = (evolve(side, body=rewritten(side.body, general)) for side in obligation[:2])
    return obligation._replace(stronger=Obligation(before, after))


# Replacements of a few statements


def for_replacement(before: Block, after: Block, first_ancilla: int) -> Obligation:
    """That two blocks agree on every input, and that the second leaves its ancillas in 0 if it finds them so.

    Those are the wires from `first_ancilla` on. The first block must not measure.
    """
    wires = footprint([*before, *after]).wires
    numbers = {wire: number for number, wire in enumerate(wires)}
    inputs = [numbers[wire] for wire in wires if wire < first_ancilla]
    blocks = [renumbered(block, numbers.__getitem__) for block in (before, after)]
    first, second = closed(blocks, inputs, range(len(wires)), [(), ()])
    is_plain = all(isinstance(statement, Unitary) for statement in before)
    return Obligation(first, second, (blocks[0], tuple(map(_shape, blocks[1])), *inputs) if is_plain else None)


def _shape(statement: Statement) -> Hashable:
    """A key for a statement. One that measures is like no other, as its bit is its own."""
    return statement if isinstance(statement, Unitary) else object()


# Whole circuits


_ForSegment: TypeAlias = Callable[[Block, Block, set[int]], Iterable[Obligation]]
"""Gives the obligations for an old segment and a new one, after which some wires are live."""


def for_segments(before: Circuit, after: Circuit, cuts: Cuts) -> Iterator[Obligation]:
    """The obligations by which a pass has left a circuit equivalent, if it has cut the segments so."""
    return _for_circuits(before, after, lambda old, new, live: _for_pieces(old, new, cuts.between(old, new), live))


def for_removals(before: Circuit, after: Circuit, explain: Explanation) -> Iterator[Obligation]:
    """The obligations by which a pass that only removes statements has left a circuit equivalent."""
    return _for_circuits(before, after, partial(_for_statements, explain, max(before.width, after.width)))


def _for_circuits(before: Circuit, after: Circuit, for_segment: _ForSegment) -> Iterator[Obligation]:
    """Check that two circuits have the same loops, and yield the obligations for each pair of their segments."""
    if before.results is not after.results or before.inputs is not after.inputs:
        raise internal("a pass of the optimiser changed the inputs or the result of a circuit")
    returned = [leaf for leaf in leaves(*after.results) if type(leaf) is SymBit]
    needed = set(cone([*returned, *footprint(after.body).read]))
    pending = [(before.body, after.body, set(wires_in(*after.results)))]
    for old_block, new_block, live in pending:
        for old, new, ends in paired_segments(old_block, new_block, ends_a_segment):
            _check_measurements(old, new, needed)
            yield from for_segment(old, new, set(live))
            step_back_over(new, live)
            if ends is not None:
                after_it = set(live)
                step_back(ends[1], live)
                for old_inner, new_inner in zip(*map(blocks_of, ends), strict=True):
                    pending.append((old_inner, new_inner, set(live if isinstance(ends[1], While) else after_it)))


def paired_segments(
    before: Block, after: Block, is_boundary: Callable[[Statement], bool]
) -> Iterator[tuple[Block, Block, tuple[Statement, Statement] | None]]:
    """Yield the segments of two blocks from the last, each pair with the two boundaries before it, if there are any."""
    (old_segments, old_ends), (new_segments, new_ends) = _split(before, is_boundary), _split(after, is_boundary)
    if list(map(_header, old_ends)) != list(map(_header, new_ends)):
        raise internal("a step of the optimiser changed a loop")
    ends = [None, *zip(old_ends, new_ends, strict=True)]
    return reversed(list(zip(old_segments, new_segments, ends, strict=True)))


def _check_measurements(before: Block, after: Block, needed: set[SymBit]) -> None:
    """Raise an internal error if a new segment adds a measurement, drops a needed one, or reads a bit too early."""
    unmeasured, read = set(footprint(before).written), set[SymBit]()
    for statement in statements_in(after):
        add_cone(bits_read(statement), read)
        if isinstance(statement, Measure):
            if statement.bit in read or statement.bit not in unmeasured:
                raise internal("a pass of the optimiser added a measurement, or moved one past a use of its bit")
            unmeasured.remove(statement.bit)
    if not unmeasured.isdisjoint(needed):
        raise internal("a pass of the optimiser removed a measurement whose bit is used")


def _split(block: Block, is_boundary: Callable[[Statement], bool]) -> tuple[list[list[Statement]], list[Statement]]:
    """The segments of a block, and the statements between them."""
    segments, ends = [list[Statement]()], list[Statement]()
    for statement in block:
        if is_boundary(statement):
            ends.append(statement)
            segments.append([])
        else:
            segments[-1].append(statement)
    return segments, ends


def _header(statement: Statement) -> object:
    """What a statement is apart from its blocks."""
    if isinstance(statement, If | While):
        return statement.bit, statement.value if isinstance(statement, While) else None
    return statement


def _common_prefix(first: Block, second: Block, kind: type = object) -> int:
    """How many statements of this kind two blocks begin with alike."""
    pairs = takewhile(lambda pair: pair[0] == pair[1] and isinstance(pair[0], kind), zip(first, second, strict=False))
    return sum(1 for _ in pairs)


def _for_pieces(before: Block, after: Block, cuts: Sequence[Cut], live: set[int]) -> Iterator[Obligation]:
    """Yield the obligations for the pieces of two segments, after which these wires are live.

    Take the new statements up to a cut, its bridge, and the old statements from there on. At the first cut that is the
    old segment, at the last it is the new one, and each obligation leads from one cut to the next.
    """
    ends = [Cut(0, 0, ()), *cuts, Cut(len(before), len(after), ())]
    for start, end in reversed(list(pairwise(ends))):
        old = [*start.bridge, *before[start.before : end.before]]
        new = [*after[start.after : end.after], *end.bridge]
        needs_all = end is not ends[-1]  # The old statements that follow may read any bit.
        if (start.before > end.before or start.after > end.after) or (needs_all and _outcomes(old) != _outcomes(new)):
            raise internal("a pass of the optimiser cut a circuit wrongly")
        if old != new:
            same = _common_prefix(old, new, Unitary)
            old, new = old[same:], new[same:]
            if all(isinstance(each, Unitary) and live.issuperset(wires_of(each)) for each in (*old, *new)):
                same = _common_prefix(old[::-1], new[::-1])
                old, new = old[: len(old) - same], new[: len(new) - same]
            yield _for_piece(old, new, live)
        step_back_over(before[start.before : end.before], live)


def _for_statements(
    explain: Explanation, first_free: int, before: Block, after: Block, live: set[int]
) -> Iterator[Obligation]:
    """Yield obligations for single statements of two segments, from the last back to the first that differs.

    The invariant is that the new statements from here on give the same result if the `dephased` wires are first
    measured. So each old statement need equal its replacement only if that measurement follows both.
    """

    def dephasing(wires: Iterable[int]) -> Iterator[Statement]:
        for wire in sorted(wires):
            copy = next(copies)
            yield from (Prepare(copy, 0, NOWHERE), Unitary(FIXED["X"], (copy,), (wire,)))

    same, dephased = _common_prefix(before, after), frozenset[int]()
    old_left, new_left, hints = list(before), list(after), explain(before, set(live))
    while old_left and not len(old_left) == len(new_left) <= same:
        is_kept, dephased_before = next(hints)
        old, new = [old_left.pop()], [new_left.pop()] if is_kept and new_left else []
        touched, copies = set(footprint([*old, *new]).wires), count(first_free)
        closing, opening = list(dephasing(dephased & touched)), list(dephasing(dephased_before - (dephased - touched)))
        is_unseen = not new and isinstance(old[0], Unitary) and live.isdisjoint(touched)
        if old != new and not is_unseen:
            yield _keyed(_for_piece([*old, *closing], [*new, *closing], live))
        if opening:
            yield _keyed(_for_piece([*new, *closing], [*opening, *new, *closing], live))
        step_back_over(new, live)
        dephased = dephased_before
    if new_left and not old_left:
        yield _for_piece([], new_left, live)


def _keyed(obligation: Obligation) -> Obligation:
    """An obligation with a key that does not depend on the numbers of its wires, unless it measures or branches."""
    first, second = obligation.before, obligation.after
    statements = [*first.body, *second.body]
    if not all(isinstance(statement, Unitary | Prepare) for statement in statements):
        return obligation
    number = {wire: index for index, wire in enumerate(footprint(statements).wires)}.__getitem__
    ports = (tuple(map(number, wires)) for wires in (first.inputs, wires_in(*first.results)))
    return obligation._replace(key=(renumbered(first.body, number), renumbered(second.body, number), *ports))


def _for_piece(before: Block, after: Block, live: set[int]) -> Obligation:
    """The obligation for two blocks without loops, after which these wires are live."""
    outputs = sorted(live.intersection(footprint([*before, *after]).wires))
    inputs: set[int] = set()
    blocks, bits = [], []
    measured = list(_outcomes(after))
    for block in (before, after):
        step_back_over(block, needed := set(outputs))
        inputs |= needed
        checks: list[SymBit] = []
        blocks.append(_with_checks_measured(block, checks))
        outcomes = _outcomes(blocks[-1])
        bits.append([outcomes.get(bit, 0) for bit in (*measured, *checks)])
    return Obligation(*closed(blocks, sorted(inputs), outputs, bits))


def _with_checks_measured(block: Block, checks: list[SymBit]) -> Block:
    """Replace each check that an ancilla is 0 by a measurement, and add its bit to `checks`."""

    def measured(statement: Statement) -> list[Statement]:
        if not isinstance(statement, Release):
            return [statement]
        checks.append(fresh_bit())
        return [Measure(statement.wire, checks[-1])]

    return rewritten(block, measured)


def _outcomes(block: Block) -> dict[SymBit, BoolExpr]:
    """For each bit that a block measures, an expression that is that bit where it is measured, and otherwise 0."""
    outcomes: dict[SymBit, BoolExpr] = {}
    pending: list[tuple[Block, BoolExpr]] = [(block, 1)]
    for statements, guard in pending:
        for statement in statements:
            if isinstance(statement, Measure):
                outcomes[statement.bit] = and_(guard, statement.bit)
            elif isinstance(statement, If):
                pending += [(statement.arm(value), and_(guard, equal_to(statement.bit, value))) for value in (0, 1)]
    return outcomes


def closed(
    blocks: Sequence[Block], inputs: Sequence[int], outputs: Sequence[int], bits: Sequence[Sequence[BoolExpr]]
) -> tuple[Circuit, Circuit]:
    """Two blocks as circuits. Each bit that they read and do not measure is measured first, from one more input."""
    used = footprint([statement for block in blocks for statement in block])
    written = set(used.written)
    free = [node for node in cone(chain(used.read, *bits)) if node.kind == INPUT and node not in written]
    carriers = dict(zip(count(max(used.wires, default=0) + 1), free))
    opening = [Measure(wire, bit) for wire, bit in carriers.items()]
    width = max([*used.wires, *carriers], default=0) + 1
    first, second = (
        Circuit(
            (*opening, *block),
            width,
            [*inputs, *carriers],
            [linked_list([*its_bits, *map(Wire, outputs)])],
            NOWHERE,
        )
        for block, its_bits in zip(blocks, bits, strict=True)
    )
    return first, second


def for_final_swaps(before: Circuit, after: Circuit) -> Iterator[Obligation]:
    """That the swaps which have been added to the end of a circuit bring its result to the wires of the new one."""
    if swaps := after.body[len(before.body) :]:
        wires = wires_in(*before.results)
        first, second = ([linked_list(list(map(Wire, wires_in(*side.results))))] for side in (before, after))
        yield Obligation(
            Circuit((), before.width, wires, first, NOWHERE), Circuit(swaps, before.width, wires, second, NOWHERE)
        )
