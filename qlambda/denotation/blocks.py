"""One block of a denotation, and the other forms of its matrix."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from qlambda.base.limits import Limits
from qlambda.denotation.bases import canonical_basis
from qlambda.quantum.arrays import Array
from qlambda.quantum.states.capacity import AMPLITUDE_BYTES

_NEGLIGIBLE_SINGULAR_VALUE = 1e-7


class Block:
    """The part of a denotation between one classical input and one classical output.

    For data, `input` is None and `matrix` is a density matrix whose trace is the probability of `output`. For a
    function, `matrix` is the Choi matrix `Σ E_ij ⊗ F(E_ij)`, input first and not normalised. In every matrix
    the first qubit is the most significant.
    """

    def __init__(self, case: str | None, output: str, inputs: int, root: Array, limits: Limits) -> None:
        self.input = case
        self.output = output
        self._inputs = inputs
        # `matrix` is `root root†`. A pure state or a unitary has one column, so it needs no square matrix.
        self.root = root
        self.limits = limits

    @property
    def shape(self) -> tuple[int, int]:
        """The dimensions of the output and of the input: the shape of a Kraus operator."""
        return len(self.root) // self._inputs, self._inputs

    @cached_property
    def matrix(self) -> Array:
        """The density matrix or the Choi matrix of the block."""
        size = len(self.root)
        self.limits.reserve(2 * AMPLITUDE_BYTES * size * size, f"a matrix of {size:,} by {size:,}")
        return self.root @ self.root.conj().T

    @cached_property
    def kraus(self) -> list[Array]:
        """The fewest Kraus operators `K` with `F(ρ) = Σ K ρ K†`, by decreasing norm."""
        columns, singular_values, _ = np.linalg.svd(self.root, full_matrices=False)
        singular_values = singular_values[singular_values > _NEGLIGIBLE_SINGULAR_VALUE * singular_values[0]]
        # Operators of equal norm are unique only up to a unitary mixing, so each such group gets a canonical basis.
        ends = [
            *np.flatnonzero(singular_values[:-1] - singular_values[1:] > 1e-12 * singular_values[0]) + 1,
            len(singular_values),
        ]
        return [
            column.reshape(self._inputs, -1).T * singular_values[start]
            for start, end in pairwise([0, *ends])
            for column in canonical_basis(columns[:, start:end]).T
        ]

    @property
    def superoperator(self) -> Array:
        """The matrix `S` with `vec(F(ρ)) = S vec(ρ)`, where `vec` stacks the columns."""
        outputs, inputs = self.shape
        return (
            self.matrix.reshape(inputs, outputs, inputs, outputs).transpose(3, 1, 2, 0).reshape(outputs**2, inputs**2)
        )

    def is_pure(self) -> bool:
        """Whether one Kraus operator is enough. This avoids the decomposition that `kraus` needs."""
        weights = (np.abs(self.root) ** 2).sum(axis=0)
        along = np.abs(self.root[:, weights.argmax()].conj() @ self.root) ** 2
        return bool(weights.sum() - along.sum() / weights.max() < 1e-12 * weights.sum())

    def operators(self) -> Array:
        """Return Kraus operators stacked in one array. There may be more of them than in `kraus`."""
        return self.root.T.reshape(self.root.shape[1], self._inputs, -1).transpose(0, 2, 1)

    def image(self, root: Array) -> Array:
        """Apply the block to the state `root root†`, and return a root of the result."""
        return np.hstack(list(self.operators() @ root))

    def dual(self, observation: Array | None = None) -> Array:
        """Return `F†(observation)`. The default is the identity, whose dual gives the probability of this output."""
        operators = self.operators()
        observed = operators if observation is None else observation @ operators
        result: Array = operators.reshape(-1, self._inputs).conj().T @ observed.reshape(-1, self._inputs)
        return result

    def __repr__(self) -> str:
        return f"Block(input={self.input!r}, output={self.output!r}, shape={self.shape})"
