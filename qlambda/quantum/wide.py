"""Applying a queue of gates to a wide state, in place."""

from collections.abc import Sequence

import numpy as np

from qlambda.limits import Observer
from qlambda.quantum.narrow import Array, matrix_of, oracle_permutation
from qlambda.quantum.operations import Oracle, Unitary


def apply_wide(amplitudes: Array, width: int, operations: Sequence[Unitary | Oracle], observer: Observer) -> None:
    for operation in operations:
        targets = operation.targets if isinstance(operation, Unitary) else operation.inputs + operation.targets
        places = operation.controls + targets
        view = np.moveaxis(amplitudes.reshape((2,) * width), places, range(len(places)))[(1,) * len(operation.controls) + (...,)]
        rows = view.reshape(1 << len(targets), -1)
        changed = matrix_of(operation.gate) @ rows if isinstance(operation, Unitary) else rows[oracle_permutation(operation)]
        view[...] = changed.reshape(view.shape)
