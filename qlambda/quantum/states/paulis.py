"""The expectation of a product of Pauli matrices, factor by factor."""

from collections.abc import Mapping

import numpy as np

from qlambda.quantum.states.memory import Factor, Memory


def expectations(memory: Memory, strings: list[Mapping[int, str]]) -> list[float]:
    """Each string has a letter X, Y or Z for some wires. The others, dropped ones too, are traced out."""
    memory.flush()
    found = [1.0] * len(strings)
    for factor in memory.distinct_factors({wire for string in strings for wire in string}):
        weights = None
        for number, string in enumerate(strings):
            letters = {place: string[wire] for place, wire in enumerate(factor.wires) if wire in string}
            if set(letters.values()) == {"Z"}:
                weights = np.abs(factor.amplitudes) ** 2 if weights is None else weights
                found[number] *= _signed_sum(weights, list(letters)).real
            elif letters:
                found[number] *= _off_diagonal(factor, letters)
    return found


def _signed_sum(values: np.ndarray, places: list[int]) -> complex:
    """With a minus for each of these qubits that is 1. They are in rising order."""
    for removed, place in enumerate(places):
        halves = values.reshape(1 << place - removed, 2, -1)
        values = halves[:, 0] - halves[:, 1]
    return complex(values.sum())


def _off_diagonal(factor: Factor, letters: Mapping[int, str]) -> float:
    """`Y` is `iXZ`."""
    tensor = factor.amplitudes.reshape((2,) * len(factor.wires))
    flipped = np.flip(tensor, tuple(place for place, letter in letters.items() if letter != "Z"))
    total = _signed_sum(flipped.conj() * tensor, [place for place, letter in letters.items() if letter != "X"])
    return (1j ** list(letters.values()).count("Y") * total).real
