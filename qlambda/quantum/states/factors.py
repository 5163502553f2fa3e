"""`Factor`, the interface of one tensor factor of the memory, and `Dense`, the kind that stores all its amplitudes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import product
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlambda.base.limits import Limits
from qlambda.quantum.arrays import Array, matrix_of
from qlambda.quantum.gates import FIXED
from qlambda.quantum.kernels.indexing import reordered
from qlambda.quantum.kernels.narrow import apply_narrow
from qlambda.quantum.operations import Oracle, Unitary, Wires
from qlambda.quantum.states.capacity import NARROW, KindThresholds, reserve_dense

SAME_STATE = 2e-14
"""The distance below which two unit vectors differ only by rounding."""

ROUNDING = 1e-15
"""An amplitude this small, relative to those that it was summed from, is rounding error and counts as 0."""

BASIS = np.eye(2, dtype=complex)

_ALL = slice(None)
_SCHMIDT_ROUNDING = 1e-12

Bits = NDArray[np.uint8]

Conditionals: TypeAlias = Generator[tuple[NDArray[np.float64], NDArray[np.float64]], NDArray[np.intp], None]
"""A distribution, one bit at a time. It yields the relative weights of 0 and of 1 after each prefix of bits.

It is then sent the longer prefixes to go on with, each as twice the index of a prefix plus its next bit.
"""


class Nonzeros(NamedTuple):
    """The nonzero amplitudes of a state. Each wire has a column: its bit in each of those basis states."""

    columns: Sequence[Bits]
    values: Array
    truncation: float = 0.0
    """The norm of the amplitudes that were taken for 0."""


class OutcomeDistribution(NamedTuple):
    """The distribution of a measurement, as `depth` random bits from which its outcome is computed."""

    depth: int
    probabilities: NDArray[np.float64] | None
    """The probability of each value of the random bits, in lexicographic order, or None if they are uniform."""
    outcomes: Callable[[Bits], Bits]
    """Maps an array with a row for each random bit to one with a row for each measured wire."""
    conditionals: Callable[[Limits], Conditionals] | None = None
    """If present, it takes the place of `probabilities`, which would be too many to list."""


class Factor(ABC):
    """The pure state of some wires, of which the first is the most significant.

    A wire's "position" is its index in `wires`. Once two memories share a factor, it is never changed.
    """

    __slots__ = ("fingerprint", "queue", "wires")

    has_phase: ClassVar[bool] = True
    """Whether this kind keeps the global phase."""
    has_stabilisers: ClassVar[bool] = False
    """Whether `stabilisers` can answer. Such a factor is cheap for Clifford gates, whatever its `count`."""
    is_local: ClassVar[bool] = False
    """Whether the cost of a gate hardly depends on the width.

    Dropped wires may then stay, and it pays to fuse the gates on each pair of wires, since each gate costs much.
    """
    resolution: ClassVar[float] = SAME_STATE
    """The distance below which two states of this kind differ only by rounding."""

    discarded = 0.0
    """The part of `truncation` that was cut from the bonds of a matrix-product state."""
    truncation = 0.0
    """The error in norm made by the step that built this factor, by rounding amplitudes to 0 or gates to Cliffords."""

    def __init__(self, wires: Wires, queue: list[Unitary | Oracle] | None = None) -> None:
        self.wires = wires
        self.queue = queue
        """The operations not yet applied. It is None unless the factor is the sole owner of its data."""
        self.fingerprint: float | None = None

    @property
    @abstractmethod
    def size(self) -> int:
        """The approximate size in bytes."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of nonzero amplitudes, or an estimate that is somewhat higher."""

    @abstractmethod
    def dense(self, limits: Limits) -> "Dense":
        """Return the same state as a dense factor."""

    @abstractmethod
    def nonzeros(self, limits: Limits) -> Nonzeros: ...

    def stabilisers(self, order: Sequence[int]) -> list[str]:
        """Return generators of the stabiliser group, as signed Pauli strings on the positions in this order."""
        raise NotImplementedError

    def preparation(self) -> list[tuple[str, Sequence[int]]]:
        """Return Stim gates, on positions, that prepare this state from |0…0⟩. This needs `has_stabilisers`."""
        raise NotImplementedError

    def for_printing(self, limits: Limits) -> "Factor":
        """Return the state in a kind that can be printed. Its `truncation` is the norm of any terms left out."""
        return self

    def purification(self, wires: Sequence[int], limits: Limits) -> tuple[Array, float]:
        """Return a matrix `A` such that `A A†` is the density matrix of these wires, and the error in its norm."""
        return self.dense(limits).arranged(wires), 0.0

    def stored_amplitudes(self) -> Array:
        """Return the amplitudes that this kind stores as numbers, in its own order. There may be none."""
        return np.zeros(0, complex)

    @abstractmethod
    def times_phase(self, phase: complex) -> "Factor":
        """Return the state multiplied by a global phase."""

    @abstractmethod
    def supports(self, operation: Unitary | Oracle, kinds: KindThresholds) -> bool:
        """Whether this kind can apply the operation, and there is no reason to look for a better kind first."""

    @abstractmethod
    def relabelled(self, wires: Wires) -> "Factor":
        """Return the same state on other wires.

        The result takes over the data, so this factor must not be used again.
        """

    @abstractmethod
    def apply(self, operation: Unitary | Oracle, limits: Limits) -> "Factor":
        """Return the state after an operation that names qubits by position. A sole owner may change itself."""

    @abstractmethod
    def probabilities(self, wire: int) -> tuple[float, float]:
        """Return the probabilities of measuring 0 and 1 on a wire."""

    @abstractmethod
    def outcome_distribution(self, measured: Sequence[int]) -> OutcomeDistribution:
        """Return the distribution of measuring these wires, which must be listed in this factor's order."""

    @abstractmethod
    def collapsed(self, bit_of: Mapping[int, int], limits: Limits) -> "list[Factor]":
        """Return the factors of the other wires after a measurement with this outcome, which must be possible.

        A factor without wires stands for a global phase.
        """

    @abstractmethod
    def distance(self, other: "Factor") -> float:
        """Return an upper bound on the distance between two states, up to a global phase. It may be infinite."""

    @abstractmethod
    def compute_fingerprint(self) -> float:
        """Return a hash of the state: a number that equal states almost always share, up to rounding."""

    @abstractmethod
    def expectation(self, letters: Mapping[int, str]) -> float:
        """Return the expectation of a Pauli string, given as X, Y or Z by position, in increasing order."""

    def density_matrix(self, positions: Sequence[int]) -> Array:
        """Return the reduced state of a few positions, given in increasing order, as a sum of Pauli strings."""
        total = np.zeros((1 << len(positions),) * 2, complex)
        for string in product("IXYZ", repeat=len(positions)):
            letters = {position: letter for position, letter in zip(positions, string, strict=True) if letter != "I"}
            matrices = [BASIS if letter == "I" else matrix_of(FIXED[letter]) for letter in string]
            total += self.expectation(letters) / len(total) * reduce(np.kron, matrices)
        return total

    @abstractmethod
    def entropy(self, positions: Sequence[int], limits: Limits) -> float:
        """Return the entropy of entanglement between these positions and the others, in bits."""


def schmidt_entropy(matrix: Array, limits: Limits) -> float:
    """Return the entropy of entanglement of a pure state, given with one party's basis as rows, in bits."""
    limits.reserve(3 * matrix.nbytes, "a Schmidt decomposition")
    coefficients = np.linalg.svd(matrix, compute_uv=False)
    weights = coefficients[coefficients > _SCHMIDT_ROUNDING] ** 2
    weights /= weights.sum()
    return float(-(weights * np.log2(weights)).sum()) + 0


def digits(values: NDArray[np.intp], width: int) -> list[Bits]:
    """Split numbers into a column for each binary digit, the most significant first."""
    return [(values >> shift & 1).astype(np.uint8) for shift in reversed(range(width))]


def ray_distance(first: Array, second: Array) -> float:
    """Return the distance between two unit vectors up to a global phase, or infinity if they are far apart.

    It is computed from their difference, because the overlap alone would miss distances below 1e-8.
    """
    overlap = np.vdot(first, second)
    if abs(overlap) < 0.5:
        return math.inf
    difference = first * (overlap / abs(overlap))
    difference -= second
    return math.sqrt(np.vdot(difference, difference).real)


@lru_cache(maxsize=1024)
def probe(wire: int) -> Array:
    """Return a fixed, generic one-qubit state for a wire.

    A fingerprint is the log of the overlap with their product.
    """
    angle = 0.7 + (wire * 0.6180339887) % 1
    return np.array([math.cos(angle), math.sin(angle) * np.exp(1j * (0.4 + wire % 7))])


class Dense(Factor):
    """A state as all its amplitudes."""

    __slots__ = ("amplitudes",)

    def __init__(self, wires: Wires, amplitudes: Array, queue: list[Unitary | Oracle] | None = None) -> None:
        self.wires, self.amplitudes, self.queue, self.fingerprint = wires, amplitudes, queue, None

    @staticmethod
    def owning(wires: Wires, amplitudes: Array) -> "Dense":
        """Make a factor that is the sole owner of this array, so that a wide one may be updated in place."""
        return Dense(wires, amplitudes, [] if len(wires) > NARROW else None)

    @property
    def size(self) -> int:
        return self.amplitudes.nbytes

    @property
    def count(self) -> int:
        """The number of nonzero amplitudes. If a sample of a long array is over a quarter nonzero, its length."""
        size = len(self.amplitudes)
        if size > 2**12 and np.mean(np.abs(self.amplitudes[:: size // 509 | 1]) > ROUNDING) > 0.25:
            return size
        return int(np.count_nonzero(np.abs(self.amplitudes) > ROUNDING))

    def dense(self, limits: Limits) -> "Dense":
        return self

    def nonzeros(self, limits: Limits) -> Nonzeros:
        sizes = np.abs(self.amplitudes)
        rows = np.flatnonzero(sizes > ROUNDING)
        sizes[rows] = 0
        return Nonzeros(digits(rows, len(self.wires)), self.amplitudes[rows], float(np.linalg.norm(sizes)))

    def stored_amplitudes(self) -> Array:
        return self.amplitudes

    def times_phase(self, phase: complex) -> Factor:
        return Dense(self.wires, self.amplitudes * phase)

    def supports(self, operation: Unitary | Oracle, kinds: KindThresholds) -> bool:
        return True

    def relabelled(self, wires: Wires) -> Factor:
        return Dense(wires, self.amplitudes, self.queue)

    def apply(self, operation: Unitary | Oracle, limits: Limits) -> Factor:
        width = len(self.wires)
        if width <= NARROW:
            return Dense(self.wires, apply_narrow(self.amplitudes, width, operation))
        if self.queue is not None:
            self.queue.append(operation)
            return self
        reserve_dense(limits, width)
        return Dense(self.wires, self.amplitudes.copy(), [operation])

    def arranged(self, first: Sequence[int]) -> Array:
        """Return the amplitudes as a matrix with a row for each value of the wires `first`, in that order."""
        positions = [self.wires.index(wire) for wire in first]
        if positions != list(range(len(positions))):
            rest = [position for position in range(len(self.wires)) if position not in positions]
            return reordered(self.amplitudes, positions + rest).reshape(1 << len(positions), -1)
        return self.amplitudes.reshape(1 << len(positions), -1)

    def density_matrix(self, positions: Sequence[int]) -> Array:
        purification = self.arranged([self.wires[position] for position in positions])
        return purification @ purification.conj().T

    def entropy(self, positions: Sequence[int], limits: Limits) -> float:
        return schmidt_entropy(self.arranged([self.wires[position] for position in positions]), limits)

    def probabilities(self, wire: int) -> tuple[float, float]:
        view = self.amplitudes.reshape(1 << self.wires.index(wire), 2, -1)
        zero, one = view[:, 0].reshape(-1), view[:, 1].reshape(-1)
        return float(np.vdot(zero, zero).real), float(np.vdot(one, one).real)

    def outcome_distribution(self, measured: Sequence[int]) -> OutcomeDistribution:
        weights = np.abs(self.amplitudes)
        weights *= weights
        tensor = weights.reshape((2,) * len(self.wires))
        rest = tuple(position for position, wire in enumerate(self.wires) if wire not in measured)
        if len(self.wires) > NARROW:
            for position in rest:  # One axis at a time is several times faster than all at once.
                tensor = np.add(*np.split(tensor, 2, position))
        return OutcomeDistribution(len(measured), (tensor.sum(axis=rest) if rest else tensor).reshape(-1), np.asarray)

    def collapsed(self, bit_of: Mapping[int, int], limits: Limits) -> list[Factor]:
        where = tuple([bit_of.get(wire, _ALL) for wire in self.wires])
        part = self.amplitudes.reshape((2,) * len(self.wires))[where].reshape(-1)
        rest = tuple([wire for wire in self.wires if wire not in bit_of])
        return [Dense.owning(rest, part / math.sqrt(np.vdot(part, part).real))]

    def distance(self, other: Factor) -> float:
        if not isinstance(other, Dense):
            return math.inf
        if other.amplitudes is self.amplitudes and other.wires == self.wires:
            return 0.0
        if set(other.wires) != set(self.wires):
            return math.inf
        return ray_distance(self.amplitudes, other.arranged(self.wires).ravel())

    def compute_fingerprint(self) -> float:
        overlap = self.amplitudes
        for wire in self.wires:
            overlap = probe(wire) @ overlap.reshape(2, -1)
        return math.log(abs(overlap[0]) + 1e-300)

    def expectation(self, letters: Mapping[int, str]) -> float:
        """Return the expectation of a Pauli string: X flips an axis, Z gives a sign, and Y is `iXZ`."""
        tensor = self.amplitudes.reshape((2,) * len(self.wires))
        values = (
            np.flip(tensor, tuple(position for position, letter in letters.items() if letter != "Z")).conj() * tensor
        )
        for removed, position in enumerate(position for position, letter in letters.items() if letter != "X"):
            halves = values.reshape(1 << position - removed, 2, -1)
            values = halves[:, 0] - halves[:, 1]
        return float((1j ** list(letters.values()).count("Y") * values.sum()).real)
