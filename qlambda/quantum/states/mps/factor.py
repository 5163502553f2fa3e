"""`MatrixProduct`, the kind of factor that stores a chain of tensors."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from qlambda.base.limits import Limits
from qlambda.quantum.arrays import Array, controlled_matrix, matrix_of
from qlambda.quantum.kernels.narrow import oracle_permutation
from qlambda.quantum.operations import Oracle, Unitary, Wires, wires_of
from qlambda.quantum.states.capacity import (
    MAX_BOND,
    NARROW,
    KindThresholds,
    StateTooWide,
    TooEntangled,
    fits_dense,
    reserve_dense,
)
from qlambda.quantum.states.factors import Dense, Factor, Nonzeros, OutcomeDistribution, probe
from qlambda.quantum.states.mps import reading
from qlambda.quantum.states.mps.chain import Chain, times_left, times_right
from qlambda.quantum.states.sparse import Sparse

WIDEST_BLOCK = 12
"""The most qubits, apart from its controls, on which an operation can act."""

_WIDEST_WITH_CONTROLS = 3
_DISTANT = 8
_DENSE_UP_TO = NARROW
_PREFIXES_TO_PRINT = 1024
_UNWATCHED = Limits()
_IDENTITY_BLOCK = np.eye(4, dtype=complex)[None]


class MatrixProduct(Factor):
    """A matrix-product state. `wires` is in the order of the sites, and changes as gates bring wires together."""

    __slots__ = ("chain", "discarded", "recent", "truncation")

    is_local = True
    resolution = 1e-12

    def __init__(self, chain: Chain, recent: Wires = ()) -> None:
        """Take over a chain. `recent` are the wires of the last gate on several qubits."""
        super().__init__(tuple(chain.wires))
        self.chain = chain
        self.recent = recent
        self.discarded = chain.discarded
        self.truncation = chain.error
        chain.limits = _UNWATCHED  # The state outlives the deadline and the observer of the work that made it.

    @property
    def size(self) -> int:
        return self.chain.size

    @property
    def count(self) -> int:
        return 1 << len(self.wires)

    def dense(self, limits: Limits) -> Dense:
        """Multiply the two halves of the chain, so that the result is the only large array."""
        width = len(self.wires)
        reserve_dense(limits, width)
        right = self.chain.contracted(width // 2, width)[:, :, 0]
        left = self.chain.contracted(0, width // 2)[0] if width > 1 else np.ones((1, 1))
        return Dense.owning(self.wires, (left @ right).reshape(-1))

    def nonzeros(self, limits: Limits) -> Nonzeros:
        return reading.amplitudes(self.chain, limits)

    def for_printing(self, limits: Limits) -> Factor:
        if fits_dense(limits, len(self.wires)):
            return self.dense(limits)
        return Sparse(self.wires, *reading.amplitudes(self.chain, limits, _PREFIXES_TO_PRINT))

    def times_phase(self, phase: complex) -> Factor:
        chain = self.chain.copy()
        chain.tensors[0] = chain.tensors[0] * phase
        return MatrixProduct(chain, self.recent)

    def supports(self, operation: Unitary | Oracle, kinds: KindThresholds) -> bool:
        """False for a gate on distant sites, so that the order of the sites is reconsidered first."""
        sites = [self.wires.index(wire) for wire in wires_of(operation) if wire in self.wires]
        return max(sites) - min(sites) < _DISTANT

    def relabelled(self, wires: Wires) -> Factor:
        chain = self.chain.copy()
        renamed = dict(zip(self.wires, wires, strict=True))
        chain.wires, chain.home = list(wires), tuple([renamed[wire] for wire in chain.home])
        chain.displaced = None if chain.displaced is None else renamed[chain.displaced]
        return MatrixProduct(chain)

    def apply(self, operation: Unitary | Oracle, limits: Limits) -> "MatrixProduct":
        """Apply an operation, after moving its wires together. All but one of them then move back."""
        chain, sites = self.chain.copy(limits), wires_of(operation)
        if isinstance(operation, Unitary) and len(sites) == len(operation.targets) == 1:
            chain.tensors[sites[0]] = matrix_of(operation.gate) @ chain.tensors[sites[0]]
            return MatrixProduct(chain, self.recent)
        limits.observer.progress(lambda: f"working on a matrix-product state of {len(self.wires)} entangled qubits")
        wires = tuple([self.wires[site] for site in sites])
        is_small = isinstance(operation, Unitary) and len(wires) <= _WIDEST_WITH_CONTROLS and bool(operation.targets)
        apart = 0 if is_small else min(len(operation.controls), len(wires) - 1)
        controls, together = wires[:apart], wires[apart:]
        if len(together) > WIDEST_BLOCK:
            raise TooEntangled(f"cannot apply an operation to more than {WIDEST_BLOCK} qubits and its controls")
        is_rightwards = chain.centre <= min(sites)
        if len(together) > 1:
            chain.approach(together, self.recent)
        before = chain.wires.copy()
        start = chain.gather(together)
        stop = start + len(together)
        order = [chain.wires.index(wire) - start for wire in together]
        act = partial(_acting_in_order, _action(operation, len(operation.controls) - apart), order)
        if controls:
            chain.apply_controlled(start, stop, act, [chain.wires.index(wire) for wire in controls])
        elif len(together) == 2:
            chain.apply_to_pair(start, act(_IDENTITY_BLOCK)[0], is_rightwards)
        else:
            chain.put_block(start, act(chain.take_block(start, stop)), is_rightwards)
        if chain.wires != before:
            chain.arrange(before)
        return MatrixProduct(chain, wires)

    def probabilities(self, wire: int) -> tuple[float, float]:
        self.chain.move_centre(site := self.wires.index(wire))
        zero, one = (np.abs(self.chain.tensors[site]) ** 2).sum(axis=(0, 2))
        return float(zero), float(one)

    def outcome_distribution(self, measured: Sequence[int]) -> OutcomeDistribution:
        wanted = set(measured)
        sites = [site for site, wire in enumerate(self.wires) if wire in wanted]
        return OutcomeDistribution(len(sites), None, np.asarray, partial(reading.conditionals, self.chain, sites))

    def collapsed(self, bit_of: Mapping[int, int], limits: Limits) -> list[Factor]:
        """Project the measured sites from left to right. Each leaves a matrix, which goes into the next site."""
        sites = [site for site, wire in enumerate(self.wires) if wire in bit_of]
        first, last = sites[0], sites[-1]
        self.chain.move_centre(first)  # The other outcomes of this measurement find it there.
        old = self.chain.tensors
        tensors, carried = old[:first], np.eye(len(old[first]), dtype=complex)
        for wire, tensor in zip(self.wires[first : last + 1], old[first : last + 1], strict=True):
            if wire in bit_of:
                carried = carried @ tensor[:, bit_of[wire]]
                carried /= np.linalg.norm(carried)
            else:
                isometry, rest = np.linalg.qr(times_left(carried, tensor).reshape(2 * len(carried), -1))
                tensors.append(isometry.reshape(len(carried), 2, -1))
                carried = rest
        if last + 1 < len(old):
            centre = len(tensors)
            tensors += [times_left(carried, old[last + 1]), *old[last + 2 :]]
        elif tensors:
            centre = len(tensors) - 1
            tensors[-1] = times_right(tensors[-1], carried)
        else:
            return [Dense((), carried[0])]
        wires = [wire for wire in self.wires if wire not in bit_of]
        chain = Chain(wires, tensors, centre, self.chain.max_bond, limits)
        chain.home = tuple([wire for wire in self.chain.home if wire not in bit_of])
        chain.displaced = None if self.chain.displaced in bit_of else self.chain.displaced
        result = MatrixProduct(chain)
        return [result.dense(limits) if len(wires) <= _DENSE_UP_TO else result]

    def in_order(self, wires: Sequence[int], limits: Limits) -> Chain:
        """Return a copy of the chain that begins with these wires, in this order."""
        chain = self._copy_for_reading(limits)
        chain.arrange(wires)
        return chain

    def _copy_for_reading(self, limits: Limits) -> Chain:
        chain = self.chain.copy(limits)
        chain.max_bond = 2 * MAX_BOND
        return chain

    def distance(self, other: Factor) -> float:
        if not isinstance(other, MatrixProduct) or set(other.wires) != set(self.wires):
            return math.inf
        if other.wires == self.wires and all(map(np.array_equal, self.chain.tensors, other.chain.tensors)):
            return 0.0
        if abs(self.compute_fingerprint() - other.compute_fingerprint()) > 1e-3:
            return math.inf
        try:
            aligned = other.in_order(self.wires, _UNWATCHED)
        except StateTooWide:
            return math.inf
        return reading.ray_distance(self.chain, aligned) + aligned.discarded

    def compute_fingerprint(self) -> float:
        row, logarithm = np.ones(1, complex), 0.0
        for wire, tensor in zip(self.wires, self.chain.tensors, strict=True):
            row = row @ (probe(wire) @ tensor)
            norm = math.sqrt(np.vdot(row, row).real) + 1e-300
            row, logarithm = row / norm, logarithm + math.log(norm)
        return logarithm

    def expectation(self, letters: Mapping[int, str]) -> float:
        return reading.expectation(self.chain, letters)

    def purification(self, wires: Sequence[int], limits: Limits) -> tuple[Array, float]:
        chain = self._copy_for_reading(limits)
        start = chain.gather(wires)
        block = chain.take_block(start, start + len(wires))
        ordered = _reordered(block, [chain.wires.index(wire) - start for wire in wires])
        return ordered.swapaxes(0, 1).reshape(1 << len(wires), -1), chain.error

    def entropy(self, positions: Sequence[int], limits: Limits) -> float:
        """Gather the smaller of the two parties, unless either is in one piece already."""
        parties = sorted([list(positions), sorted(set(range(len(self.wires))).difference(positions))], key=len)
        if not parties[0]:
            return 0.0
        party = next((sites for sites in parties if max(sites) - min(sites) < len(sites)), parties[0])
        chain = self._copy_for_reading(limits)
        start = chain.gather([self.wires[site] for site in party])
        return reading.entropy(chain, start, start + len(party))


def _action(operation: Unitary | Oracle, controls: int) -> Callable[[Array], Array]:
    """Return an operation, with only this many of its controls, as a function on a block."""
    if isinstance(operation, Unitary):
        return controlled_matrix(operation.gate, controls).__matmul__
    if controls:  # It has neither inputs nor targets.
        return np.asarray
    images = oracle_permutation(operation)
    return lambda block: block[:, images]


def _reordered(block: Array, order: Sequence[int]) -> Array:
    """Permute the wires of a block, so that its wire `i` is the one that was at `order[i]`."""
    tensor = block.reshape(len(block), *[2] * len(order), -1)
    return tensor.transpose(0, *[1 + axis for axis in order], len(order) + 1).reshape(block.shape)


def _acting_in_order(action: Callable[[Array], Array], order: list[int], block: Array) -> Array:
    """Apply an action to a block whose wire `order[i]` is the action's wire `i`."""
    if order == sorted(order):
        return action(block)
    return _reordered(action(_reordered(block, order)), [order.index(axis) for axis in range(len(order))])
