"""When two branches have the same state, and how to mix them when they have not."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qlambda.quantum.arrays import Array
from qlambda.quantum.roots import fewer_columns
from qlambda.quantum.states.memory import Factor, Memory

SAME_STATE = 2e-14
"""The distance below which two unit vectors differ only by rounding."""

_MAX_LIVE_TO_JOIN = 12
_MAX_MIXED_WIDTH = 22


def same_ray(first: Array, second: Array) -> bool:
    """Equal up to a phase. This measures the distance: the overlap alone would miss differences below 1e-8."""
    overlap = np.vdot(first, second)
    if abs(overlap) < 0.5:
        return False
    difference = first * (overlap / abs(overlap))
    difference -= second
    return bool(np.vdot(difference, difference).real <= SAME_STATE**2)


def _differing_wires(first: Memory, second: Memory) -> list[int]:
    """The live wires whose factors are not plainly the same in both."""
    differing = []
    second.flush()
    for factor in first.distinct_factors():
        live = [wire for wire in factor.wires if wire >= 0]
        other = second.factors[live[0]]
        if other.amplitudes is factor.amplitudes and other.wires == factor.wires:
            continue
        if set(other.wires) != set(factor.wires) or not same_ray(
            factor.amplitudes, other.arranged(factor.wires).ravel()
        ):
            differing += live
    return differing


def same_state(first: Memory, second: Memory) -> bool:
    wires = _differing_wires(first, second)
    if not wires:
        return True
    if len(wires) > _MAX_LIVE_TO_JOIN or first.dropped or second.dropped:
        return False
    return same_ray(first.purification(wires).ravel(), second.purification(wires).ravel())


def mix(first: Memory, first_weight: float, second: Memory, second_weight: float) -> bool:
    """Make `first` the weighted mixture of the two, unless that would be too wide to be worth it."""
    wires = _differing_wires(first, second)
    if not wires:
        return True
    width = max(sum(len(factor.wires) for factor in memory.distinct_factors(wires)) for memory in (first, second))
    if len(wires) > _MAX_LIVE_TO_JOIN or width >= _MAX_MIXED_WIDTH or 256 << width > first.limits.max_memory:
        return False
    total = first_weight + second_weight
    columns = [
        memory.purification(wires) * math.sqrt(weight / total)
        for memory, weight in ((first, first_weight), (second, second_weight))
    ]
    replace(first, wires, np.hstack(columns))
    return True


def replace(memory: Memory, wires: Sequence[int], purification: Array) -> None:
    """Give `wires`, which are all the live wires of their factors, the state `A A†` scaled to trace 1."""
    matrix = fewer_columns(purification)
    hidden = (matrix.shape[1] - 1).bit_length()
    padded = np.zeros((len(matrix), 1 << hidden), complex)
    padded[:, : matrix.shape[1]] = matrix / np.linalg.norm(matrix)
    for factor in memory.distinct_factors([wire for wire in wires if wire in memory.factors]):
        memory.remove(factor)
    if wires:
        memory.put(Factor((*wires, *memory.unused_dropped_wires(hidden)), padded.ravel()))


def compress(memory: Memory) -> None:
    """Keep the same mixed state with fewer dropped wires."""
    for factor in memory.distinct_factors(memory.dropped):
        live = [wire for wire in factor.wires if wire >= 0]
        replace(memory, live, factor.arranged(live))


@lru_cache(maxsize=1024)
def _probe(wire: int) -> Array:
    angle = 0.7 + (wire * 0.6180339887) % 1
    return np.array([math.cos(angle), math.sin(angle) * np.exp(1j * (0.4 + wire % 7))])


def fingerprint(memory: Memory) -> float:
    """A number that equal pure states almost always share, so that few pairs need comparing."""
    total = 0.0
    for factor in memory.distinct_factors():
        if factor.fingerprint is None:
            overlap = factor.amplitudes
            for wire in factor.wires:
                overlap = _probe(wire) @ overlap.reshape(2, -1)
            factor.fingerprint = math.log(abs(overlap[0]) + 1e-300)
        total += factor.fingerprint
    return round(total, 6)
