"""Completely positive maps as stacks of Kraus operators, and the sum of a loop.

A stack has the shape (operators, rows, columns). Choi matrices are `Σ E_ij ⊗ F(E_ij)`, input first.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlambda.quantum.arrays import Array
from qlambda.quantum.roots import fewer_columns, root_of

_NO_AMPLITUDE = 1e-12
_NO_WEIGHT = 1e-14
_LARGEST_REFINED = 256
_REFINEMENTS = 3


def composed(second: Array, first: Array) -> Array:
    return (second[:, None] @ first[None]).reshape(-1, second.shape[1], first.shape[2])


def summed(stacks: Sequence[Array]) -> Array:
    stack = np.concatenate(stacks)
    count, rows, columns = stack.shape
    if count == 1:
        return stack
    if rows == columns == 1:
        return np.full((1, 1, 1), np.vdot(stack, stack).real ** 0.5, complex)
    fewer = fewer_columns(stack.reshape(count, -1).T)
    return fewer.T.reshape(-1, rows, columns) if fewer.size else np.zeros((1, rows, columns), complex)


def kraus_of_choi(choi: Array, inputs: int) -> Array:
    """The fewest operators, the weightiest first."""
    columns = root_of(choi, _NO_WEIGHT)[:, ::-1]
    return columns.T.reshape(-1, inputs, len(choi) // inputs).transpose(0, 2, 1)


def _superoperator(stack: NDArray[Any]) -> NDArray[Any]:
    """The matrix that acts on density matrices read row by row."""
    _, rows, columns = stack.shape
    matrix: NDArray[Any] = np.einsum("kai,kbj->abij", stack, stack.conj()).reshape(rows * rows, columns * columns)
    return matrix


def _effect(stack: NDArray[Any]) -> NDArray[Any]:
    """`Σ K†K`."""
    rows = stack.reshape(-1, stack.shape[2])
    effect: NDArray[Any] = rows.conj().T @ rows
    return effect


def _row_space(rows: Array) -> Array:
    _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    space: Array = basis[sizes > _NO_AMPLITUDE]
    return space


def _able_to_leave(loop: Array, exits: Sequence[Array]) -> Array:
    """Orthonormal rows for the states that can reach an exit. The rest stay in the loop for ever."""
    size = loop.shape[2]
    basis = _row_space(np.concatenate([np.zeros((1, size), complex), *(way.reshape(-1, size) for way in exits)]))
    while 0 < len(basis) < size:
        larger = _row_space(np.concatenate([basis, (basis @ loop).reshape(-1, size)]))
        if len(larger) == len(basis):
            return basis
        basis = larger
    return np.eye(size, dtype=complex)[: len(basis)]


class Looped(NamedTuple):
    exits: list[Array]
    never: Array | None
    """What never leaves, as a map into one dimension."""
    doubt: float = 0.0
    """An estimate of how much probability rounding may have misplaced."""


def _inverse(system: NDArray[np.clongdouble]) -> tuple[Array, float]:
    """With an estimate of its relative error, which grows as the exit gets rarer."""
    rough = np.linalg.inv(system.astype(complex))
    if len(system) > _LARGEST_REFINED:
        return rough, float(np.abs(rough).max() * np.finfo(float).eps)
    identity, inverse = np.eye(len(system)), rough.astype(np.clongdouble)
    residual = identity - system @ inverse
    for _ in range(_REFINEMENTS):
        if np.abs(residual).max() < _NO_WEIGHT:
            break
        inverse += rough @ residual.astype(complex)
        residual = identity - system @ inverse
    error = max(np.abs(residual).sum(axis=0).max(), np.abs(inverse).max() * np.finfo(np.longdouble).eps)
    return inverse.astype(complex), float(error)


def after_looping(loop: Array, exits: Sequence[Array]) -> Looped:
    """The least fixed point: each exit after any number of rounds, `Σ exit ∘ loop^n`, and what never leaves.

    The loop and the exits together must preserve the trace.
    """
    size = loop.shape[2]
    basis = _able_to_leave(loop, exits)
    if not len(basis):
        return Looped([way[:1] * 0 for way in exits], np.eye(size, dtype=complex)[:, None])
    if size == 1:
        total = sum(np.vdot(way, way).real for way in exits)
        return Looped([way / total**0.5 for way in exits], None)
    rank, inward = len(basis), basis.conj().T
    # `1 - loop` would lose a rare exit to rounding. So the 1 is written as the sum of all effects, in extended
    # precision: the loop's own then cancel, and probability is conserved however rare the exit.
    identity = np.eye(rank)
    whole = sum(_effect((way @ inward).astype(np.clongdouble)) for way in (loop, *exits))
    staying = _superoperator((basis @ loop @ inward).astype(np.clongdouble))
    rounds, doubt = _inverse((np.kron(whole, identity) + np.kron(identity, np.transpose(whole))) / 2 - staying)
    results = []
    for way in exits:
        outputs = way.shape[1]
        total = (_superoperator(way @ inward) @ rounds).reshape(outputs, outputs, rank, rank)
        stack = kraus_of_choi(total.transpose(2, 0, 3, 1).reshape(rank * outputs, -1), rank)
        results.append(stack @ basis)
    lost, vectors = np.linalg.eigh(np.eye(size) - sum(map(_effect, results)))
    if rank < size:
        kept = lost > 100 * _NO_WEIGHT
        return Looped(results, (vectors[:, kept] * np.sqrt(lost[kept])).conj().T[:, None], max(doubt, -lost[0]))
    # Every state leaves, so any loss is rounding.
    restoring = (vectors / np.sqrt(np.maximum(1 - lost, _NO_WEIGHT))) @ vectors.conj().T
    return Looped([stack @ restoring for stack in results], None, max(doubt, float(np.abs(lost).max())))
