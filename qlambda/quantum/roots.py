"""A positive matrix `A A†`, kept as its root `A` with few columns."""

import numpy as np

from qlambda.quantum.arrays import Array

_NOISE = 1e-15
_CHEAP_RANK = 64
_WORTH_LOOKING = 2**10


def root_of(positive: Array, negligible: float = _NOISE) -> Array:
    """`B` with `B B† = positive`. The weightiest column is last, and no other is below `negligible` times that."""
    weights, vectors = np.linalg.eigh(positive)
    kept = weights > negligible * max(weights[-1], 0)
    kept[-1] = True
    root: Array = vectors[:, kept] * np.sqrt(np.maximum(weights[kept], 0))
    return root


def fewer_columns(matrix: Array) -> Array:
    """A matrix `B` with `B B† = A A†`, and with as few columns as can be had cheaply."""
    if matrix.size < _WORTH_LOOKING:
        return _by_eigenvectors(matrix)
    # Noise that only flips bits leaves most entries 0, and a diagonal matrix.
    is_nonzero = matrix != 0
    rows, entries = np.flatnonzero(is_nonzero.any(axis=1)), is_nonzero.sum(axis=0)
    if len(rows) in (0, len(matrix)) and entries.min() > 1:
        return _by_eigenvectors(matrix)
    core = matrix[rows][:, entries > 0]
    core = np.diag(np.linalg.norm(core, axis=1)) if entries.max() <= 1 else _by_eigenvectors(core)
    root = np.zeros((len(matrix), max(core.shape[1], 1)), complex)
    root[rows, : core.shape[1]] = core
    return root


def _by_eigenvectors(matrix: Array) -> Array:
    rows, columns = matrix.shape
    if columns > rows:
        return root_of(matrix @ matrix.conj().T)
    if not 1 < columns <= _CHEAP_RANK:
        return matrix
    weights, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
    return np.asarray(matrix @ vectors[:, weights > _NOISE * weights[-1]], complex)
