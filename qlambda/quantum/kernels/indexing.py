"""Indices of a state vector by the places of its qubits. Place 0 is the most significant."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from qlambda.quantum.arrays import Array
from qlambda.quantum.kernels.threads import in_shares, worth_threads

_TILE_PLACES, _ROW_PLACES = 15, 4


def mask_of(width: int, places: Iterable[int]) -> int:
    """The index at which just these places are 1."""
    return sum(1 << (width - 1 - place) for place in places)


def offsets(width: int, places: Sequence[int]) -> NDArray[np.intp]:
    """The index of each value of these places, with all the others 0."""
    result = np.zeros(1 << len(places), np.intp)
    for digit, place in enumerate(reversed(places)):
        np.add(result[: 1 << digit], 1 << (width - 1 - place), out=result[1 << digit : 2 << digit])
    return result


def reordered(amplitudes: Array, order: Sequence[int], in_place: bool = False) -> Array:
    """The state whose place `i` is the old place `order[i]`.

    Each sweep sorts some places, in tiles that fit the cache. NumPy's transpose is far slower with this many axes.
    """
    width, now = len(order), list(range(len(order)))
    if width <= _TILE_PLACES:
        return amplitudes.reshape((2,) * width).transpose(order).flatten()
    result = amplitudes if in_place else np.empty_like(amplitudes)
    while now != list(order) or amplitudes is not result:
        tile, after = set(range(width - _ROW_PLACES, width)), now[:]
        for place in reversed(range(width)):
            if (other := after.index(order[place])) != place and len(tile | {place, other}) <= _TILE_PLACES:
                after[place], after[other] = after[other], after[place]
                tile |= {place, other}
        places = sorted(sorted(range(width), key=tile.__contains__)[-_TILE_PLACES:])
        _sweep(amplitudes, result, places, [places.index(now.index(after[place])) for place in places])
        amplitudes, now = result, after
    return result


def _sweep(source: Array, target: Array, tile: Sequence[int], order: Sequence[int]) -> None:
    width = len(source).bit_length() - 1
    low = next((count for count in range(len(tile)) if width - 1 - count not in tile), len(tile))
    rows, shuffle = offsets(width, tile[:-low]) >> low, offsets(len(tile), order)
    starts = offsets(width, [place for place in range(width) if place not in tile]) >> low
    source, target = source.reshape(-1, 1 << low), target.reshape(-1, 1 << low)
    as_one = np.dtype((np.void, target.itemsize << low))  # NumPy then moves a row as one item.

    def move(share: slice) -> None:
        before, after = np.empty((2, len(rows), 1 << low), source.dtype)
        for start in starts[share].tolist():
            source[start:].take(rows, 0, before, "clip").take(shuffle, None, after.reshape(-1), "clip")
            target[start:].view(as_one)[:, 0][rows] = after.view(as_one)[:, 0]

    in_shares(len(starts), move, worth_threads(source.size))


def outer_product(first: Array, second: Array) -> Array:
    """The state of two factors side by side."""
    if len(first) * len(second) < 1 << _TILE_PLACES:
        return np.multiply.outer(first, second).reshape(-1)
    result = np.empty((len(first), len(second)), complex)
    rows = max((1 << _TILE_PLACES) // len(second), 1)

    def fill(share: slice) -> None:
        for start in range(0, len(first), rows)[share]:
            own, tile = first[start : start + rows], result[start : start + rows]
            # NumPy is slow where its innermost loop is short, and the order sets which that is.
            np.multiply(own[:, None], second, out=tile, order="F" if len(second) <= 8 else "C")

    in_shares(-(-len(first) // rows), fill, worth_threads(result.size))
    return result.reshape(-1)


def interleaved_product(first: Array, second: Array, is_second: list[bool]) -> Array:
    """The same with their places shuffled together, where `is_second` says whose each place is."""
    if is_second in (sorted(is_second), sorted(is_second, reverse=True)):
        return (
            outer_product(second, first) if is_second and is_second[0] > is_second[-1] else outer_product(first, second)
        )
    if len(is_second) <= _TILE_PLACES:
        shapes = ([1 + (place == side) for place in is_second] for side in (False, True))
        return np.multiply(first.reshape(next(shapes)), second.reshape(next(shapes))).reshape(-1)
    high, low = is_second[:-_TILE_PLACES], is_second[-_TILE_PLACES:]

    def index_in(places: Sequence[bool], side: bool) -> NDArray[np.intp]:
        own = np.arange(1 << places.count(side)).reshape([1 + (place == side) for place in places])
        return np.broadcast_to(own, (2,) * len(places)).ravel()

    # Each row of a factor is spread over a tile once, and then serves every row of the other.
    rows = [each.reshape(1 << high.count(side), -1) for each, side in ((first, False), (second, True))]
    spreads = [index_in(low, side) for side in (False, True)]
    outer = len(rows[1]) > len(rows[0])
    tiles = np.argsort(index_in(high, outer), kind="stable").reshape(len(rows[outer]), -1)
    inner = rows[not outer].take(spreads[not outer], 1)
    result = np.empty((1 << len(high), 1 << _TILE_PLACES), complex)

    def fill(share: slice) -> None:
        for row, numbers in zip(rows[outer][share], tiles[share], strict=True):
            spread = row.take(spreads[outer], mode="clip")
            for other, number in zip(inner, numbers.tolist(), strict=True):
                np.multiply(spread, other, out=result[number])

    in_shares(len(tiles), fill, worth_threads(result.size))
    return result.reshape(-1)
