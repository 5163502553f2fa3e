"""Indices of a state vector by the places of its qubits. Place 0 is the most significant."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qlambda.quantum.narrow import Array

_TILE_PLACES = 7


def offsets(width: int, places: Sequence[int]) -> NDArray[np.intp]:
    """The index of each value of these places, with all the others 0."""
    result = np.zeros(1, np.intp)
    for place in places:
        result = np.add.outer(result, [0, 1 << (width - 1 - place)]).ravel()
    return result


def reordered(amplitudes: Array, order: Sequence[int]) -> Array:
    """The state whose place `i` is the old place `order[i]`.

    It goes in tiles that are contiguous on both sides. NumPy's own transpose is far slower with this many axes.
    """
    width = len(order)
    if width <= 2 * _TILE_PLACES:
        return amplitudes.reshape((2,) * width).transpose(order).flatten()
    result = np.empty_like(amplitudes)
    tile = [new for new, old in enumerate(order) if max(new, old) >= width - _TILE_PLACES]
    rest = [new for new in range(width) if new not in tile]
    source, target = offsets(width, [order[new] for new in tile]), offsets(width, tile)
    for old_start, new_start in zip(offsets(width, [order[new] for new in rest]), offsets(width, rest), strict=True):
        result[new_start:][target] = amplitudes[old_start:].take(source)
    return result
