"""Amplitudes and gates as NumPy arrays."""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlambda.quantum.gates import Gate

Array: TypeAlias = NDArray[np.complex128]


@lru_cache(maxsize=4096)
def matrix_of(gate: Gate) -> Array:
    matrix = np.array(gate.rows, complex)
    matrix.flags.writeable = False
    return matrix
