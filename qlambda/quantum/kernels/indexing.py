"""Indices of a state vector by the places of its qubits. Place 0 is the most significant."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qlambda.quantum.arrays import Array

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
    low = range(width - _TILE_PLACES, width)
    tile = [new for new, old in enumerate(order) if new in low or old in low]
    old_tile, rest = sorted(order[new] for new in tile), [new for new in range(width) if new not in tile]
    shuffle = offsets(len(tile), [old_tile.index(order[new]) for new in tile])
    old_rows, new_rows = (offsets(width, places[:-_TILE_PLACES]) >> _TILE_PLACES for places in (old_tile, tile))
    source = amplitudes.reshape(-1, 1 << _TILE_PLACES)
    result = np.empty_like(source)
    old_starts, new_starts = (offsets(width, places) >> _TILE_PLACES for places in ([order[new] for new in rest], rest))
    for old_start, new_start in zip(old_starts.tolist(), new_starts.tolist(), strict=True):
        result[new_start + new_rows] = source.take(old_start + old_rows, 0).take(shuffle).reshape(len(new_rows), -1)
    return result.reshape(-1)
