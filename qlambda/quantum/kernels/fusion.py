"""Turning a queue of gates into a few larger blocks, so that a wide state is read fewer times."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from qlambda.quantum.arrays import Array, matrix_of
from qlambda.quantum.kernels.narrow import indices
from qlambda.quantum.operations import Unitary, Wires

_LOOK_AHEAD = 400
_STARTS = 16


class Block(NamedTuple):
    """A matrix on some places. For a diagonal one, `matrix` is the vector of its diagonal."""

    places: Wires
    matrix: Array

    @property
    def is_diagonal(self) -> bool:
        return self.matrix.ndim == 1

    def dense(self) -> Array:
        return np.diag(self.matrix) if self.is_diagonal else self.matrix


def block_of(gate: Unitary) -> Block:
    matrix, places = matrix_of(gate.gate), gate.controls + gate.targets
    if not gate.controls:
        return Block(places, matrix.diagonal() if is_diagonal(matrix) else matrix)
    diagonal = np.ones(1 << len(places), complex)
    diagonal[-len(matrix) :] = matrix.diagonal()
    if is_diagonal(matrix):
        return Block(places, diagonal)
    whole = np.diag(diagonal)
    whole[-len(matrix) :, -len(matrix) :] = matrix
    return Block(places, whole)


def is_diagonal(matrix: Array) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


def spread(diagonal: Block, places: Sequence[int]) -> Array:
    """A diagonal as a tensor that broadcasts over `places`, which include its own."""
    own = [places.index(place) for place in diagonal.places]
    tensor = diagonal.matrix.reshape((2,) * len(own)).transpose(np.argsort(own))
    return tensor.reshape([2 if index in own else 1 for index in range(len(places))])


def product(blocks: Sequence[Block]) -> Block:
    """The blocks, first to last, as one."""
    if len(blocks) == 1:
        return blocks[0]
    if len(blocks) == 2 and blocks[0].places == blocks[1].places:
        first, second = blocks[0].matrix, blocks[1].matrix
        if first.ndim == 1 or second.ndim == 1:  # A diagonal scales rows or columns.
            return Block(blocks[0].places, second * first if first.ndim == 1 else second[:, None] * first)
    places = tuple(sorted({place for block in blocks for place in block.places}))
    if all(block.is_diagonal for block in blocks):
        tensor = np.ones((2,) * len(places), complex)
        for block in blocks:
            tensor *= spread(block, places)
        return Block(places, tensor.ravel())
    matrix = np.eye(1 << len(places), dtype=complex)
    for block in blocks:
        where = indices(len(places), tuple(map(places.index, block.places)))
        matrix[where] = (block.dense() @ matrix[where].reshape(len(where), -1)).reshape(*where.shape, -1)
    return Block(places, matrix.diagonal().copy() if is_diagonal(matrix) else matrix)


def in_pairs(blocks: Iterable[Block]) -> list[Block]:
    """Fold one-qubit gates, and repeats on the same two qubits, into a neighbour wherever that costs nothing."""
    fused: dict[int, Block] = {}
    on_place: defaultdict[int, list[int]] = defaultdict(lambda: [-1])
    for number, block in enumerate(blocks):
        singles = [
            fused[index]
            for place in block.places
            if (index := on_place[place][-1]) >= 0 and len(fused[index].places) == 1
        ]
        # One dense gate beside a diagonal pair costs less than a dense pair, and two cost the same.
        is_lopsided = (
            len(block.places) == 2 and block.is_diagonal and sum(not single.is_diagonal for single in singles) == 1
        )
        if singles and len(block.places) <= 2 and not is_lopsided:
            block = product([*(fused.pop(on_place[single.places[0]].pop()) for single in singles), block])
        before = {on_place[place][-1] for place in block.places}
        host = fused.get(min(before)) if len(before) == 1 else None
        # A dense one-qubit gate waits for the next pair instead: see `turns.py`.
        if host is not None and len(host.places) == 2 and (block.is_diagonal or len(block.places) == 2):
            fused[min(before)] = product([host, block])
            continue
        fused[number] = block
        for place in block.places:
            on_place[place].append(number)
    return list(fused.values())


class Group(NamedTuple):
    chosen: list[int]
    places: set[int]


class Grouping(NamedTuple):
    """A group may touch `room` places, among them `held`. With `free_diagonals`, a diagonal takes no room."""

    room: int
    held: Wires = ()
    free_diagonals: bool = False

    def groups(self, blocks: Sequence[Block]) -> Iterator[tuple[list[Block], set[int]]]:
        """All the blocks, in an order that means the same, in groups that each fit."""
        window: list[Block] = []
        position = 0
        while window or position < len(blocks):
            missing = _LOOK_AHEAD - len(window)
            window += blocks[position : position + missing]
            position += missing
            chosen, places = self._best(window)
            yield [window[index] for index in chosen], places
            gone = set(chosen)
            window = [block for index, block in enumerate(window) if index not in gone]

    def _best(self, blocks: Sequence[Block]) -> Group:
        """The greedy group, tried from each of the first few dense blocks."""
        masks = [(sum(1 << place for place in block.places), block.is_diagonal) for block in blocks]
        held = sum(1 << place for place in self.held)
        everything = reduce(or_, (mask for mask, _ in masks))
        starts = [held | mask for mask, is_diagonal in masks if not is_diagonal][:_STARTS]
        tried = [
            self._greedy(masks, start, everything)
            for start in dict.fromkeys([held, *starts])
            if start.bit_count() <= self.room
        ]
        chosen, places = max(
            tried,
            key=lambda group: sum(0.1 if masks[i][1] else masks[i][0].bit_count() for i in group[0]) + bool(group[0]),
        )
        return Group(chosen, {place for place in range(places.bit_length()) if places >> place & 1})

    def _greedy(self, masks: Sequence[tuple[int, bool]], places: int, everything: int) -> tuple[list[int], int]:
        chosen = []
        closed = 0  # Nothing may pass a dense block that is left behind.
        for_diagonals = 0  # Only a diagonal may pass a diagonal.
        for index, (mask, is_diagonal) in enumerate(masks):
            is_free = not mask & (closed if is_diagonal else closed | for_diagonals)
            if is_free and is_diagonal and self.free_diagonals:
                chosen.append(index)
            elif is_free and (places | mask).bit_count() <= self.room:
                chosen.append(index)
                places |= mask
            elif is_diagonal:
                for_diagonals |= mask
            elif (closed := closed | mask) == everything:
                break
        return chosen, places
