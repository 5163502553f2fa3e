"""A positive matrix `A A†`, kept as its root `A` with few columns."""

import numpy as np

from qlambda.quantum.arrays import Array

_NOISE = 1e-15
_CHEAP_RANK = 64


def root_of(positive: Array, negligible: float = _NOISE) -> Array:
    """`B` with `B B† = positive`. The weightiest column is last, and no other is below `negligible` times that."""
    weights, vectors = np.linalg.eigh(positive)
    kept = weights > negligible * max(weights[-1], 0)
    kept[-1] = True
    root: Array = vectors[:, kept] * np.sqrt(np.maximum(weights[kept], 0))
    return root


def fewer_columns(matrix: Array) -> Array:
    """A matrix `B` with `B B† = A A†`, and with as few columns as can be had cheaply."""
    rows, columns = matrix.shape
    if columns > rows:
        return root_of(matrix @ matrix.conj().T)
    if not 1 < columns <= _CHEAP_RANK:
        return matrix
    weights, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
    return np.asarray(matrix @ vectors[:, weights > _NOISE * weights[-1]], complex)
