"""A state as its nonzero amplitudes. Each wire has a column: its bit in each of those basis states."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qlambda.base.limits import Limits
from qlambda.quantum.arrays import Array, matrix_of
from qlambda.quantum.gates import FIXED, Gate
from qlambda.quantum.operations import INDEX_BITS, Oracle, Unitary, Wires
from qlambda.quantum.states.capacity import AMPLITUDE_BYTES, NARROW, KindThresholds, reserve_dense, reserve_state
from qlambda.quantum.states.factors import (
    BASIS,
    ROUNDING,
    Bits,
    Dense,
    Factor,
    Nonzeros,
    OutcomeDistribution,
    digits,
    probe,
    ray_distance,
    schmidt_entropy,
)

_WORKING_COPIES = 6


def _room_for(width: int, count: int) -> int:
    return _WORKING_COPIES * count * (width + 16)


def fits_sparse(limits: Limits, width: int, count: int) -> bool:
    return _room_for(width, count) <= limits.max_memory


def reserve_sparse(limits: Limits, width: int, count: int) -> None:
    if count * width > 2**16:
        purpose = f"a state of {width} entangled qubits with {count:,} amplitudes"
        reserve_state(limits, _room_for(width, count), purpose)


def from_digits(columns: Sequence[Bits], count: int) -> NDArray[np.intp]:
    """Return the number that the columns spell in each of `count` rows. The first column is the most significant."""
    values = np.zeros(count, np.intp)
    for column in columns:
        values <<= 1
        values |= column
    return values


def _groups(columns: Sequence[Bits], count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Group equal rows, in lexicographic order.

    Return the index of one row of each group, and the group of each row.
    """
    if len(columns) <= INDEX_BITS:
        keys = from_digits(columns, count)
    else:
        packed = np.ascontiguousarray(np.packbits(np.array(columns), axis=0).T)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return first, group


@lru_cache(maxsize=1024)
def _as_permutation(gate: Gate) -> tuple[NDArray[np.intp], Array] | None:
    """Return the image and the phase of each basis state, or None unless the gate is a permutation with phases."""
    matrix = matrix_of(gate)
    if np.count_nonzero(matrix) != len(matrix):
        return None
    images = np.abs(matrix).argmax(axis=0)
    return images, matrix[images, range(len(matrix))]


def is_branching(operation: Unitary | Oracle) -> bool:
    """Whether an operation can take a basis state to a superposition."""
    return isinstance(operation, Unitary) and _as_permutation(operation.gate) is None


class Sparse(Factor):
    """A state as a table of nonzero amplitudes: `values` has one for each row, and `columns` has each wire's bits."""

    __slots__ = ("columns", "truncation", "values")

    def __init__(self, wires: Wires, columns: Sequence[Bits], values: Array, truncation: float = 0.0) -> None:
        super().__init__(wires)
        self.columns = columns
        self.values = values
        self.truncation = truncation

    @staticmethod
    def of(state: Factor, limits: Limits) -> "Sparse":
        return Sparse(state.wires, *state.nonzeros(limits))

    def times(self, other: "Sparse") -> "Sparse":
        """Return the tensor product of two states."""
        mine, theirs = len(self.values), len(other.values)
        repeated = self.columns if theirs == 1 else [column.repeat(theirs) for column in self.columns]
        tiled = other.columns if mine == 1 else [np.tile(column, mine) for column in other.columns]
        values = np.multiply.outer(self.values, other.values).ravel()
        return Sparse(self.wires + other.wires, [*repeated, *tiled], values, self.truncation + other.truncation)

    @property
    def size(self) -> int:
        return (len(self.values) + 100) * (len(self.wires) + 16)

    @property
    def count(self) -> int:
        return len(self.values)

    def dense(self, limits: Limits) -> Dense:
        reserve_dense(limits, len(self.wires))
        amplitudes = np.zeros(1 << len(self.wires), complex)
        amplitudes[from_digits(self.columns, len(self.values))] = self.values
        return Dense.owning(self.wires, amplitudes)

    def nonzeros(self, limits: Limits) -> Nonzeros:
        return Nonzeros(self.columns, self.values)

    def stored_amplitudes(self) -> Array:
        return self.values

    def times_phase(self, phase: complex) -> Factor:
        return Sparse(self.wires, self.columns, self.values * phase)

    def supports(self, operation: Unitary | Oracle, kinds: KindThresholds) -> bool:
        count = len(self.values)
        return count < kinds.stabiliser_amplitudes and count / (1 << len(self.wires)) <= kinds.sparse_share

    def relabelled(self, wires: Wires) -> Factor:
        return Sparse(wires, self.columns, self.values)

    def apply(self, operation: Unitary | Oracle, limits: Limits) -> "Sparse":
        """Apply an operation. An oracle or a permutation only flips bits, and any other gate may add rows."""
        columns, values, targets = list(self.columns), self.values, operation.targets
        active = columns[operation.controls[0]] if operation.controls else np.ones(len(values), np.uint8)
        for control in operation.controls[1:]:
            active = active & columns[control]
        if isinstance(operation, Oracle):
            flips = _oracle_outputs(operation, [columns[position] for position in operation.inputs], len(values))
        elif operation.gate is FIXED["X"]:
            flips = [active]
        elif (permutation := _as_permutation(operation.gate)) is not None:
            images, phases = permutation
            before = from_digits([columns[position] for position in targets], len(values))
            flips = digits(images[before] ^ before, len(targets))
            values = np.where(active, values * phases[before], values)
        else:
            return self._apply_by_matrix(operation, active.view(bool), limits)
        for position, flip in zip(targets, flips, strict=True):
            columns[position] = columns[position] ^ flip & active
        return Sparse(self.wires, columns, values)

    def _apply_by_matrix(self, operation: Unitary, active: NDArray[np.bool_], limits: Limits) -> "Sparse":
        """Apply a general gate to the `active` rows, by multiplying each group that differs only in the targets."""
        targets, matrix, count = operation.targets, matrix_of(operation.gate), len(self.values)
        reserve_sparse(limits, len(self.wires), count * len(matrix))
        first, group = _groups(
            [column for position, column in enumerate(self.columns) if position not in targets], count
        )
        before = np.zeros((len(first), len(matrix)), complex)
        before[group, from_digits([self.columns[position] for position in targets], count)] = self.values
        table = np.where(active[first, None], before @ matrix.T, before)
        sizes = np.abs(table)
        kept, target_values = np.nonzero(
            sizes > 10 * ROUNDING * active[first, None] * (np.abs(before) @ np.abs(matrix.T))
        )
        sizes[kept, target_values] = 0
        columns = list(np.array(self.columns)[:, first[kept]].copy())
        for position, column in zip(targets, digits(target_values, len(targets)), strict=True):
            columns[position] = column
        return Sparse(self.wires, columns, table[kept, target_values], math.sqrt(np.vdot(sizes, sizes)))

    def probabilities(self, wire: int) -> tuple[float, float]:
        zero, one = np.bincount(self.columns[self.wires.index(wire)], np.abs(self.values) ** 2, 2)
        return zero, one

    def outcome_distribution(self, measured: Sequence[int]) -> OutcomeDistribution:
        column_of = dict(zip(self.wires, self.columns, strict=True))
        columns = [column_of[wire] for wire in measured]
        first, group = _groups(columns, len(self.values))
        depth, table = (len(first) - 1).bit_length(), np.array(columns)[:, first]
        probabilities = np.bincount(group, np.abs(self.values) ** 2, 1 << depth).astype(np.float64)
        return OutcomeDistribution(
            depth, probabilities, lambda chosen: table[:, from_digits(list(chosen), chosen.shape[1])]
        )

    def collapsed(self, bit_of: Mapping[int, int], limits: Limits) -> list[Factor]:
        """Keep the rows with this outcome. Each wire that is left with a single value becomes a factor of its own."""
        table, is_kept = np.array(self.columns), np.array([wire not in bit_of for wire in self.wires])
        wanted = np.array([bit_of[wire] for wire in self.wires if wire in bit_of], np.uint8)
        rows = np.flatnonzero((table[~is_kept] == wanted[:, None]).all(axis=0))
        table, values = np.ascontiguousarray(table[:, rows]), self.values[rows]
        # A wire that now has one value is entangled with nothing.
        is_settled = (table == table[:, :1]).all(axis=1)
        settled, others = (np.flatnonzero(is_kept & which).tolist() for which in (is_settled, ~is_settled))
        rest = Sparse(
            tuple([self.wires[position] for position in others]), list(table[others]), values / np.linalg.norm(values)
        )
        alone: list[Factor] = [Dense((self.wires[position],), BASIS[table[position, 0]]) for position in settled]
        return [rest.dense(limits) if len(others) <= NARROW else rest, *alone]

    def _aligned(self, other: "Sparse") -> tuple[Array, Array]:
        """Return the two states as vectors over the basis states that occur in either."""
        column_of, count = dict(zip(other.wires, other.columns, strict=True)), len(self.values)
        both = [
            np.concatenate([column, column_of[wire]]) for wire, column in zip(self.wires, self.columns, strict=True)
        ]
        first, group = _groups(both, count + len(other.values))
        mine, theirs = np.zeros((2, len(first)), complex)
        mine[group[:count]], theirs[group[count:]] = self.values, other.values
        return mine, theirs

    def distance(self, other: Factor) -> float:
        if not isinstance(other, Sparse) or set(other.wires) != set(self.wires):
            return math.inf
        return 0.0 if other is self else ray_distance(*self._aligned(other))

    def compute_fingerprint(self) -> float:
        logarithms = np.log(np.array([probe(wire) for wire in self.wires]))
        terms = np.log(self.values) + (logarithms[:, 1] - logarithms[:, 0]) @ np.array(self.columns)
        largest = terms.real.max()
        return float(logarithms[:, 0].sum().real + largest + math.log(abs(np.exp(terms - largest).sum()) + 1e-300))

    def expectation(self, letters: Mapping[int, str]) -> float:
        image = self
        for position, letter in letters.items():
            image = image.apply(Unitary(FIXED[letter], (position,)), Limits())
        return float(np.vdot(*self._aligned(image)).real)

    def entropy(self, positions: Sequence[int], limits: Limits) -> float:
        """Return the entropy from a matrix with a row or a column for each basis state that occurs on either side."""
        others = sorted(set(range(len(self.wires))).difference(positions))
        (rows, row_of), (columns, column_of) = (
            _groups([self.columns[position] for position in side], len(self.values)) for side in (positions, others)
        )
        limits.reserve(AMPLITUDE_BYTES * len(rows) * len(columns), "a Schmidt decomposition")
        matrix = np.zeros((len(rows), len(columns)), complex)
        matrix[row_of, column_of] = self.values
        return schmidt_entropy(matrix, limits)


def _oracle_outputs(oracle: Oracle, inputs: Sequence[Bits], count: int) -> Sequence[Bits]:
    """Return a column for each output bit of an oracle's function, given the columns of its inputs."""
    if (function := oracle.wide_function) is not None:
        return function.on_columns(inputs, np.ones(count, np.uint8))
    return digits(np.asarray(oracle.table(), np.intp)[from_digits(inputs, count)], len(oracle.targets))
