"""The obligations by which a circuit is equivalent to what `circuits/hardware.py` has made of it.

The lowered circuit stores its bits in memory that it overwrites, and does not reset a wire that it knows to be 0. It
has the loops and conditionals of its source, so the proof is by an invariant that holds wherever one of their blocks
begins or ends:

- each live bit of the lowered circuit holds the value of the node that it is named after;
- the wires that are live in both circuits are in the same state;
- the wires that are live only in the lowered circuit are 0.

There is one obligation for each segment between such points.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from qlambda.base.diagnostics import internal
from qlambda.base.source import NOWHERE
from qlambda.base.trampoline import Recursion, run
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
)
from qlambda.circuits.dataflow import footprint, step_back_over, wires_used
from qlambda.evaluator.values import Wire, leaves, wires_in
from qlambda.optimiser.obligations import Obligation, closed, paired_segments
from qlambda.quantum.operations import Prepare, Release, Unitary
from qlambda.symbolic.bits import INPUT, BoolExpr, SymBit, cone, fresh_bit, ite, literal, substituted

_Store = dict[SymBit, BoolExpr]
"""The value of each bit that has been written since the start of a segment."""


class _Live(NamedTuple):
    """What is needed after some point: the wires of each circuit, and the bits of the lowered one."""

    source_wires: set[int]
    wires: set[int]
    bits: set[SymBit]

    @property
    def zeros(self) -> set[int]:
        return self.wires - self.source_wires

    def before(self, source: Block, lowered: Block) -> "_Live":
        """What is needed before a block of each circuit."""
        live = _Live(set(self.source_wires), set(self.wires), set(self.bits))
        step_back_over(source, live.source_wires)
        step_back_over(lowered, live.wires)
        run(_step_back_over_bits(lowered, live.bits))
        return live


def for_lowering(circuit: Circuit, lowered: Circuit) -> Iterator[Obligation]:
    """Yield the obligations for a circuit and its lowered form, which does not check ancillas."""
    body = rewritten(circuit.body, lambda statement: [] if isinstance(statement, Release) else [statement])
    if circuit.inputs != lowered.inputs or (wires := wires_in(*circuit.results)) != wires_in(*lowered.results):
        raise internal("the lowering to hardware moved the inputs or the result of a circuit")
    returned = [[leaf for leaf in leaves(*side.results) if type(leaf) is not Wire] for side in (circuit, lowered)]
    at_end = _Live(set(wires), set(wires), {bit for bit in returned[1] if type(bit) is SymBit})
    at_start = at_end.before(body, lowered.body)
    if not at_start.zeros.isdisjoint(circuit.inputs) or any(bit.kind != INPUT for bit in at_start.bits):
        raise internal("the lowered circuit reads a wire or a bit that it has not set")
    pending: list[tuple[Block, Block, _Live, Sequence[Sequence[BoolExpr]] | None]] = [
        (body, lowered.body, at_end, returned)
    ]
    for source_block, block, live, bits in pending:
        for source, segment, ends in paired_segments(source_block, block, partial(_is_boundary, lowered.spare)):
            live_before = live.before(source, segment)
            yield from _for_segment(source, segment, live_before, live, bits or [_in_order(live.bits)] * 2)
            if ends is None:
                continue
            live, bits = live_before.before(ends[:1], ends[1:]), None
            after_blocks = live if isinstance(ends[0], While) else live_before
            pairs = list(zip(blocks_of(ends[0]), blocks_of(ends[1]), strict=True))
            successors = [after_blocks.before(*pair) for pair in pairs]
            successors += [live_before] if isinstance(ends[0], While) else []
            if not all(each.zeros <= live.zeros for each in successors):
                raise internal("the lowered circuit takes a wire to be 0 that may hold a qubit")
            pending += [(*pair, after_blocks, None) for pair in pairs]


def _is_boundary(spare: int | None, statement: Statement) -> bool:
    """Whether a statement is a loop, or a conditional that does more than to store bits and to put wires in state 0."""

    def counts(inner: Statement) -> bool:
        if isinstance(inner, Unitary | Measure):
            return spare not in wires_used(inner)
        return isinstance(inner, While) or (isinstance(inner, Prepare) and inner.bit == 1)

    return isinstance(statement, If | While) and any(map(counts, statements_in([statement])))


def _in_order(bits: set[SymBit]) -> list[SymBit]:
    return sorted(bits, key=lambda bit: bit.serial)


def _step_back_over_bits(block: Block, live: set[SymBit]) -> Recursion[None]:
    """Backward liveness analysis of the bits of a lowered block, in place."""
    for statement in reversed(block):
        if isinstance(statement, Measure):
            live.discard(statement.bit)
        elif isinstance(statement, If):
            yield _step_back_over_bits(statement.then, in_then := set(live))
            yield _step_back_over_bits(statement.otherwise, live)
            live |= in_then | {statement.bit}
        elif isinstance(statement, While):
            live.add(statement.bit)
            yield _step_back_over_bits(statement.body, in_body := set(live))
            live |= in_body


def _for_segment(
    source: Block, lowered: Block, before: _Live, after: _Live, bits: Sequence[Sequence[BoolExpr]]
) -> Iterator[Obligation]:
    """That the invariant holds after two segments if it does before. `bits` are those of each that must end equal."""
    touched = set(footprint([*source, *lowered]).wires)
    cleared = [Prepare(wire, 0, NOWHERE) for wire in sorted(after.zeros & touched)]
    blocks, values = [], []
    for block, value_of, its_bits in zip(([*source, *cleared], lowered), (_computed, _loaded), bits, strict=True):
        store: _Store = {}
        blocks.append(run(_in_single_assignment(block, store, value_of)))
        values.append([value_of(bit, store) if isinstance(bit, SymBit) else bit for bit in its_bits])
    changed = [(first, second) for first, second in zip(*values, strict=True) if first is not second]
    if changed or blocks[0] != blocks[1]:
        inputs, outputs = sorted(before.source_wires & touched), sorted(after.wires & touched)
        yield Obligation(*closed(blocks, inputs, outputs, [[pair[side] for pair in changed] for side in (0, 1)]))


def _computed(node: SymBit, store: _Store) -> BoolExpr:
    """The value of a node in the source, which computes it whenever it is read."""
    return substituted([node], {bit: store[bit] for bit in cone([node]) if bit in store})[0]


def _loaded(bit: SymBit, store: _Store) -> BoolExpr:
    """The value of a bit in the lowered circuit. By the invariant, one that is not yet overwritten is its node's."""
    return store.get(bit, bit)


def _in_single_assignment(
    block: Block, store: _Store, value_of: Callable[[SymBit, _Store], BoolExpr]
) -> Recursion[Block]:
    """Rewrite a block without loops so that each measurement has a new bit, and update `store` to its end."""
    statements: list[Statement] = []
    for statement in block:
        if isinstance(statement, Measure):
            store[statement.bit] = outcome = fresh_bit()
            statements.append(Measure(statement.wire, outcome))
        elif isinstance(statement, Update):
            store |= {bit: new if isinstance(new, int) else value_of(new, store) for bit, new in statement.pairs}
        elif isinstance(statement, If):
            condition = value_of(statement.bit, store)
            if isinstance(condition, int):
                statements += yield _in_single_assignment(statement.arm(condition), store, value_of)
                continue
            then = yield _in_single_assignment(statement.then, in_then := dict(store), value_of)
            otherwise = yield _in_single_assignment(statement.otherwise, store, value_of)
            for bit in {**in_then, **store}:
                store[bit] = ite(condition, in_then.get(bit, bit), store.get(bit, bit))
            base, value = literal(condition)
            statements.append(If(base, then, otherwise) if value else If(base, otherwise, then))
        else:
            statements.append(statement)
    return statements
