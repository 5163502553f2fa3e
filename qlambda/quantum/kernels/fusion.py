"""Gate fusion: merging a queue of gates into a few larger blocks, so that a wide state is read fewer times."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qlambda.quantum.arrays import Array, controlled_matrix
from qlambda.quantum.gates import Gate
from qlambda.quantum.kernels.narrow import indices
from qlambda.quantum.operations import Unitary, Wires

_LOOK_AHEAD = 400
_BEAM = 24


class Block(NamedTuple):
    """A fused gate: a matrix on some positions. For a diagonal one, `matrix` is the vector of its diagonal."""

    positions: Wires
    matrix: Array
    tangents: tuple[float, ...] = ()
    """If present, each qubit first gets a real rotation with this tangent. Only `rotation_pairs.py` sets them."""

    @property
    def is_diagonal(self) -> bool:
        return self.matrix.ndim == 1 and not self.tangents

    def dense(self) -> Array:
        return np.diag(self.matrix) if self.is_diagonal else self.matrix


def block_of(gate: Unitary) -> Block:
    return Block(gate.controls + gate.targets, _block_matrix(gate.gate, len(gate.controls)))


@lru_cache(maxsize=4096)
def _block_matrix(gate: Gate, controls: int) -> Array:
    """Return the matrix of a controlled gate, or its diagonal if it has nothing else."""
    matrix = controlled_matrix(gate, controls)
    matrix = matrix.diagonal().copy() if is_diagonal(matrix) else matrix
    matrix.flags.writeable = False
    return matrix


def is_diagonal(matrix: Array) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


def spread(diagonal: Block, positions: Sequence[int]) -> Array:
    """Return a diagonal block as a tensor that broadcasts over `positions`, which must include its own."""
    axes = [positions.index(position) for position in diagonal.positions]
    tensor = diagonal.matrix.reshape((2,) * len(axes)).transpose(np.argsort(axes))
    return tensor.reshape([2 if index in axes else 1 for index in range(len(positions))])


def product(blocks: Sequence[Block]) -> Block:
    """Return one block that does what these do, from the first to the last."""
    if len(blocks) == 1:
        return blocks[0]
    if len(blocks) == 2 and blocks[0].positions == blocks[1].positions:
        first, second = blocks[0].matrix, blocks[1].matrix
        if first.ndim == 1 or second.ndim == 1:  # A diagonal scales rows or columns.
            return Block(blocks[0].positions, second * first if first.ndim == 1 else second[:, None] * first)
    if (
        len(blocks) == 3
        and blocks[0].positions + blocks[1].positions == blocks[2].positions
        and not blocks[0].is_diagonal
    ):
        both = blocks[0].matrix[:, None, :, None] * blocks[1].dense()[:, None]
        return product([Block(blocks[2].positions, both.reshape(1 << len(blocks[2].positions), -1)), blocks[2]])
    positions = tuple(sorted({position for block in blocks for position in block.positions}))
    if all(block.is_diagonal for block in blocks):
        tensor = np.ones((2,) * len(positions), complex)
        for block in blocks:
            tensor *= spread(block, positions)
        return Block(positions, tensor.ravel())
    matrix = np.eye(1 << len(positions), dtype=complex)
    for block in blocks:
        where = indices(len(positions), tuple(map(positions.index, block.positions)))
        matrix[where] = (block.dense() @ matrix[where].reshape(len(where), -1)).reshape(*where.shape, -1)
    return Block(positions, matrix.diagonal().copy() if is_diagonal(matrix) else matrix)


def in_pairs(blocks: Iterable[Block]) -> list[Block]:
    """Fuse one-qubit gates, and successive gates on the same two qubits, with a neighbour where that adds no cost."""
    fused: dict[int, Block] = {}
    on_position: defaultdict[int, list[int]] = defaultdict(lambda: [-1])
    for number, block in enumerate(blocks):
        singles = [
            fused[index]
            for position in block.positions
            if (index := on_position[position][-1]) >= 0 and len(fused[index].positions) == 1
        ]
        # One dense gate beside a diagonal pair costs less than a dense pair, and two cost the same.
        is_lopsided = (
            len(block.positions) == 2 and block.is_diagonal and sum(not single.is_diagonal for single in singles) == 1
        )
        if singles and len(block.positions) <= 2 and not is_lopsided:
            block = product([*(fused.pop(on_position[single.positions[0]].pop()) for single in singles), block])
        before = {on_position[position][-1] for position in block.positions}
        host = fused.get(min(before)) if len(before) == 1 else None
        # A dense one-qubit gate waits for the next pair instead: see `rotation_pairs.py`.
        if host is not None and len(host.positions) == 2 and (block.is_diagonal or len(block.positions) == 2):
            fused[min(before)] = product([host, block])
            continue
        fused[number] = block
        for position in block.positions:
            on_position[position].append(number)
    return list(fused.values())


class Grouping(NamedTuple):
    """A rule for splitting blocks into groups that each touch at most `room` positions.

    With `free_diagonals`, the positions of a diagonal block are not counted.
    """

    room: int
    free_diagonals: bool = False

    def groups(self, blocks: Sequence[Block]) -> Iterator[tuple[list[Block], set[int]]]:
        """Yield groups of blocks with the positions that each needs. Only blocks that commute change their order."""
        window: list[Block] = []
        taken = 0
        while window or taken < len(blocks):
            missing = _LOOK_AHEAD - len(window)
            window += blocks[taken : taken + missing]
            taken += missing
            cones = self._cones(window)
            mask = self._best(window, cones)
            positions = {position for position in range(mask.bit_length()) if mask >> position & 1}
            yield [block for block, cone in zip(window, cones, strict=True) if not cone & ~mask], positions
            window = [block for block, cone in zip(window, cones, strict=True) if cone & ~mask]

    def _cones(self, blocks: Sequence[Block]) -> list[int]:
        """Return each block's light cone: a mask of the positions needed for it and for all that must precede it."""
        cones = []
        before_dense: defaultdict[int, int] = defaultdict(int)
        before_diagonal: defaultdict[int, int] = defaultdict(int)  # Only a diagonal may pass a diagonal.
        for block in blocks:
            cone, is_diagonal = 0, block.is_diagonal
            for position in block.positions:
                cone |= before_diagonal[position] if is_diagonal else before_dense[position]
                cone |= (not (is_diagonal and self.free_diagonals)) << position
            for position in block.positions:
                before_dense[position] |= cone
                if not is_diagonal:
                    before_diagonal[position] = cone
            cones.append(cone)
        return cones

    def _best(self, blocks: Sequence[Block], cones: Sequence[int]) -> int:
        """Return the union of cones that fits in `room` and holds the most work, as far as a beam search finds it."""
        work: defaultdict[int, float] = defaultdict(float)
        for block, cone in zip(blocks, cones, strict=True):
            if cone.bit_count() <= self.room:
                work[cone] += 0.1 if block.is_diagonal else len(block.positions)
        fitting, weights = np.array(list(work), np.int64), np.array(list(work.values()))
        unions, best = fitting, (0.0, 0)
        while len(unions):
            held = (fitting & ~unions[:, None] == 0) @ weights
            best = max(best, (held.max(), int(unions[held.argmax()])))
            beam = unions[np.argsort(-held / np.maximum(np.bitwise_count(unions), 1))[:_BEAM], None]
            grown = beam | fitting
            unions = np.unique(grown[grown != beam])
            unions = unions[np.bitwise_count(unions) <= self.room]
        return best[1]
