"""A cheaper form for the commonest block: a gate on each of two qubits, and a diagonal.

A one-qubit gate is a real rotation between two diagonals. The first diagonal can go back into the block before.
What is left is `diagonal · (R ⊗ R')`, and with each `R` scaled to `[[1, -t], [t, 1]]` that takes half the
multiplications of a dense block.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qlambda.quantum.arrays import Array
from qlambda.quantum.kernels.fusion import Block, spread

_EXACT = 4e-15


class Turns(NamedTuple):
    phases_before: Array
    """For each of the two qubits, the phase of its 1."""
    tangents: Array
    diagonal_after: Array


def as_turns(block: Block) -> Turns | None:
    matrix = block.matrix
    if matrix.shape != (4, 4) or abs(matrix[0, 0]) < 1e-6:
        return None
    ratios = -matrix[0, [2, 1]] / matrix[0, 0]
    tangents, phases = np.abs(ratios), np.exp(1j * np.angle(ratios))
    first, second = (np.array([[1, -t * phase], [t, phase]]) for t, phase in zip(tangents, phases, strict=True))
    turned = (first[:, None, :, None] * second[None, :, None, :]).reshape(4, 4)
    diagonal = (matrix * turned.conj()).sum(axis=1) / np.prod(1 + tangents**2)
    return Turns(phases, tangents, diagonal) if np.abs(diagonal[:, None] * turned - matrix).max() < _EXACT else None


def with_phases_moved_back(blocks: Sequence[Block]) -> list[Block]:
    """The same circuit, in which as many blocks as possible are turns with no phases before them."""
    result = list(blocks)
    last: dict[int, int] = {}
    for index, block in enumerate(blocks):
        if all(place in last for place in block.places) and (turns := as_turns(block)) is not None:
            for place, phase in zip(block.places, turns.phases_before, strict=True):
                moved, earlier = Block((place,), np.array([1, phase])), result[last[place]]
                before, own = (
                    np.broadcast_to(spread(moved, b.places), (2,) * len(b.places)).ravel() for b in (earlier, block)
                )
                result[last[place]] = Block(earlier.places, (earlier.matrix.T * before).T)
                result[index] = Block(block.places, result[index].matrix / own)
        last.update(dict.fromkeys(block.places, index))
    return result
