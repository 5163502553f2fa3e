"""Between the flat vectors of `linear.py` and matrices: where each entry of each block lives."""

import numpy as np
from numpy.typing import NDArray

from qlambda.base.trampoline import Recursion, each, run
from qlambda.checker.skeletons import Skeleton
from qlambda.denotation.signatures import dimension
from qlambda.quantum.arrays import Array
from qlambda.syntax.types import BIT, QBIT, SUM


def positions(skeleton: Skeleton) -> list[NDArray[np.intp]]:
    """For each case of the signature, a matrix of indices into the type's vector."""

    def visit(node: Skeleton) -> Recursion[list[NDArray[np.intp]]]:
        node = node.resolve()
        if node.head == QBIT:
            return [np.arange(4).reshape(2, 2)]
        if not node.parts:
            return [np.full((1, 1), index) for index in range(2 if node.head == BIT else 1)]
        left, right = yield each(map(visit, node.parts))
        if node.head == SUM:
            return [*left, *(block + dimension(node.parts[0]) for block in right)]
        stride = dimension(node.parts[1])
        return [np.kron(a * stride, np.ones_like(b)) + np.kron(np.ones_like(a), b) for a in left for b in right]

    return run(visit(skeleton))


def trace_vector(skeleton: Skeleton) -> Array:
    vector = np.zeros(dimension(skeleton), complex)
    for block in positions(skeleton):
        vector[block.diagonal()] = 1
    return vector


def channel_tensor(unitary: Array) -> Array:
    """`ρ ↦ U ρ U†` as a vector of `qbit^n ⊸ qbit^n`."""
    qubits = 2 * (len(unitary).bit_length() - 1)
    column = unitary.T.reshape((2,) * qubits)
    choi = np.multiply.outer(column, column.conj())
    return choi.transpose([axis for qubit in range(qubits) for axis in (qubit, qubits + qubit)]).ravel()
