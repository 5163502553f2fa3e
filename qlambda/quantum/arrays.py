"""Amplitudes and gates as NumPy arrays."""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlambda.quantum.gates import Gate

Array: TypeAlias = NDArray[np.complex128]

_ROOT_HALF = 0.5**0.5
KETS: dict[str, tuple[complex, complex]] = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (_ROOT_HALF, _ROOT_HALF),
    "r": (_ROOT_HALF, 1j * _ROOT_HALF),
    "-": (_ROOT_HALF, -_ROOT_HALF),
    "l": (_ROOT_HALF, -1j * _ROOT_HALF),
}
SPANNING = "01+r"
"""Kets whose density matrices span all matrices on a qubit."""


@lru_cache(maxsize=4096)
def matrix_of(gate: Gate) -> Array:
    matrix = np.array(gate.rows, complex)
    matrix.flags.writeable = False
    return matrix
