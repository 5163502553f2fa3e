"""A pure state with named qubits, for display and for the API."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qlambda.base.limits import Limits
from qlambda.quantum.arrays import Array
from qlambda.quantum.kernels.indexing import reordered
from qlambda.quantum.states.capacity import NARROW, room_for
from qlambda.quantum.states.factors import Dense, Factor
from qlambda.quantum.states.memory import Memory

DROPPED = "_"


class Ket(NamedTuple):
    """A pure state on named qubits, kept as a global phase times a tensor product of factors."""

    names: Sequence[str]
    factors: Sequence[tuple[Sequence[int], Factor]]
    """Each factor, with the index in `names` of each of its wires."""
    phase: complex
    limits: Limits
    has_phase: bool = True
    sorted_amplitudes: Array | None = None

    @staticmethod
    def of(memory: Memory, wires: Mapping[int, str], other_names: Mapping[int, str] | None = None) -> "Ket":
        """Return the state of these named wires, followed by any others that share a factor with them."""
        factors = memory.distinct_factors(wires)
        names = dict(wires)
        for factor in factors:
            names.update({wire: (other_names or {}).get(wire, DROPPED) for wire in factor.wires if wire not in wires})
        position = {wire: index for index, wire in enumerate(names)}
        parts = [([position[wire] for wire in factor.wires], factor) for factor in factors]
        return Ket(list(names.values()), parts, complex(memory.phase), memory.limits, not memory.widest_without_phase)

    def sorted_in_place(self) -> "Ket":
        """Return the same state with its amplitudes in the order of `names`, if it is one wide dense factor.

        The array is transposed in place to save a copy, so the memory that it came from must not be used again.
        """
        if len(self.factors) != 1 or len(self.names) <= NARROW:
            return self
        ((positions, factor),) = self.factors
        if not isinstance(factor, Dense):
            return self
        order = np.argsort(positions).tolist()
        amplitudes = reordered(factor.amplitudes, order, in_place=True)
        if self.phase != 1:
            amplitudes *= self.phase
        in_order = Dense(tuple(factor.wires[index] for index in order), amplitudes)
        return self._replace(factors=[(sorted(positions), in_order)], phase=1 + 0j, sorted_amplitudes=amplitudes)

    def vector(self) -> Array:
        """Return the state vector, with the first name as the most significant qubit."""
        if self.sorted_amplitudes is not None:
            return self.sorted_amplitudes
        width = len(self.names)
        self.limits.reserve(room_for(width), f"a vector for {width} qubits")
        if not self.factors:
            return np.array([self.phase])
        factors = [(positions, factor.dense(self.limits).amplitudes) for positions, factor in self.factors]
        if len(factors) == 1:
            positions, amplitudes = factors[0]
            result = reordered(amplitudes, np.argsort(positions).tolist())
            return result if self.phase == 1 else np.multiply(result, self.phase, out=result)
        *small, (largest_positions, largest) = sorted(factors, key=lambda factor: len(factor[0]))
        rest = np.array(self.phase)
        for _, amplitudes in small:
            rest = np.multiply.outer(rest, amplitudes)
        # The product is written straight into a transposed view, so the result is the only new array.
        result = np.empty((2,) * width, complex)
        view = result.transpose([*(position for positions, _ in small for position in positions), *largest_positions])
        largest_shape = (2,) * len(largest_positions)
        np.multiply(
            rest.reshape((2,) * (width - len(largest_shape)) + (1,) * len(largest_shape)),
            largest.reshape(largest_shape),
            out=view,
        )
        return result.reshape(-1)
