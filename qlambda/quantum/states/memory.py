"""The quantum memory: a pure state, kept as a product of factors that have never interacted.

A wire that the program dropped stays in its factor under a negative number, until it is measured away or
compressed. So a memory also stands for a mixed state: the one that is left when those wires are traced out.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from random import Random

import numpy as np
from attrs import evolve

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.limits import Limits
from qlambda.quantum.arrays import Array, matrix_of
from qlambda.quantum.gates import FIXED, Gate, controlled_name
from qlambda.quantum.operations import Marker, Operation, Oracle, Prepare, Release, Unitary, Wires, renamed, wires_of
from qlambda.quantum.states.capacity import KindThresholds, StateTooWide, TooEntangled, reserve_dense
from qlambda.quantum.states.factors import BASIS, Dense, Factor
from qlambda.quantum.states.kinds import AUTOMATIC, dense_product, has_stim, instead_of_mps, product_for
from qlambda.quantum.states.outlook import Outlook
from qlambda.quantum.states.pairing import fused_in_pairs
from qlambda.quantum.states.scheduling import narrow_first

NEGLIGIBLE = 1e-24
"""A probability that only rounding can give: the square of a generous error in an amplitude."""

DIRTY = 1e-14
"""An ancilla that is 1 with a greater probability has not come back in state 0."""

UNIT_ROUNDING = 2.0**-51
"""What one gate or one measurement adds to the error of a unit vector: four roundings of a double."""

MAX_DISCARDED = 1e-9
"""The most that the truncations of matrix-product states may add up to in one run, in norm."""

_DECLARED_ROUNDING = 1e-14
_EXACT_GATES = frozenset(name for name, gate in FIXED.items() if set(chain(*gate.rows)) <= {0, 1, -1, 1j, -1j})
_REORDER_ABOVE = 100
_FUSE_ABOVE = 16


def _rounding_of(gate: Gate) -> float:
    """Return what a gate adds to the error of a state. An angle is itself rounded, in proportion to its size."""
    if gate.declared:
        return _DECLARED_ROUNDING
    if gate.angle is not None:
        return UNIT_ROUNDING * (1 + min(abs(gate.angle), 1e4) / 4)
    return 0.0 if gate.name in _EXACT_GATES else UNIT_ROUNDING


def dirty_ancilla(release: Release, probability: float) -> QLambdaError:
    """Return the run-time error for an ancilla that is 1 with this probability when it is released."""
    message = f"the ancilla came back dirty: it is 1 with probability {probability:.3g}"
    advice = "undo whatever was computed into it; for `in_place f g`, `g` must be the inverse of `f`"
    return error("dirty-ancilla", message, release.span, help=advice)


def _blamed_on(operation: Unitary | Oracle, failure: StateTooWide) -> QLambdaError:
    """Return the error with the name of the gate that made the state too wide, and with advice."""
    cause = failure.diagnostics[0]
    name = "oracle" if isinstance(operation, Oracle) else controlled_name(operation.gate, len(operation.controls))
    reach = "or only Clifford gates" if has_stim() else "or, with pip install 'qlambda[fast]', only Clifford gates"
    advice = f"{cause.help}; a wider state needs little entanglement, few nonzero amplitudes {reach}"
    return QLambdaError([evolve(cause, message=f"at `{name}`, {cause.message}", help=advice)])


class Memory:
    """The state of all wires, with a running bound on its rounding error."""

    def __init__(self, limits: Limits, kinds: KindThresholds | None = None) -> None:
        self.limits = limits
        self.kinds = kinds or AUTOMATIC
        self.widest_without_phase = 0
        """The width of the widest factor so far that kept no phase. Unless it is 0, `phase` means nothing."""
        self.factors: dict[int, Factor] = {}
        self.phase = 1 + 0j
        self.dropped: frozenset[int] = frozenset()
        self.rounding = 0.0
        """The sum of the errors in amplitude so far, each relative to the state's norm at the time."""
        self.discarded = 0.0
        """The part of `rounding` that was cut from the bonds of matrix-product states."""
        self._with_queue: set[Factor] = set()

    @property
    def negligible(self) -> float:
        """The greatest probability that cannot be told from 0."""
        return min((self.rounding + UNIT_ROUNDING) ** 2, NEGLIGIBLE)

    def copy(self) -> "Memory":
        """Return an independent memory in the same state. The two share their factors, which are then constant."""
        self.flush()
        twin = Memory(self.limits, self.kinds)
        twin.widest_without_phase = self.widest_without_phase
        twin.factors, twin.phase, twin.dropped = self.factors.copy(), self.phase, self.dropped
        twin.rounding, twin.discarded = self.rounding, self.discarded
        return twin

    def distinct_factors(self, wires: Iterable[int] | None = None) -> list[Factor]:
        """Return the factors of these wires, or of all wires, after applying every queued operation."""
        self.flush()
        return list(dict.fromkeys(self.factors.values() if wires is None else map(self.factors.__getitem__, wires)))

    @property
    def size(self) -> int:
        """The approximate size in bytes."""
        return sum([factor.size for factor in set(self.factors.values())]) + 100 * len(self.factors)

    def put(self, factor: Factor) -> Factor:
        """Make a factor the state of its wires, and return it."""
        for wire in factor.wires:
            self.factors[wire] = factor
        if factor.queue is not None:
            self._with_queue.add(factor)
        return factor

    def remove(self, factor: Factor) -> None:
        self._with_queue.discard(factor)
        for wire in factor.wires:
            del self.factors[wire]
        if self.dropped:
            self.dropped = self.dropped.difference(factor.wires)

    def unused_dropped_wires(self, count: int) -> Wires:
        """Allocate negative numbers for this many dropped wires, and add them to `dropped`."""
        lowest = min(self.dropped, default=0)
        wires = tuple(range(lowest - 1, lowest - 1 - count, -1))
        self.dropped = self.dropped.union(wires)
        return wires

    # Operations

    def apply(self, operations: Sequence[Operation]) -> float:
        """Apply operations. Return the probability that was discarded because an ancilla was only almost clean."""
        leaked, outlook = 0.0, Outlook(operations, self.factors)
        scheduled = fused_in_pairs(operations, self.factors) if len(operations) > _FUSE_ABOVE else operations
        for operation in narrow_first(scheduled, self.factors) if len(operations) > _REORDER_ABOVE else scheduled:
            if isinstance(operation, Prepare):
                self.factors[operation.wire] = Dense((operation.wire,), BASIS[operation.bit])
            elif isinstance(operation, Release):
                leaked += self._release(operation)
            elif not isinstance(operation, Marker):
                if isinstance(operation, Oracle):
                    operation.prepare()  # Its function fails now, and whatever the controls are.
                if (remaining := self._without_classical_controls(operation)) is not None:
                    self._apply(remaining, outlook)
        return leaked

    def _without_classical_controls(self, operation: Unitary | Oracle) -> Unitary | Oracle | None:
        """Remove the controls that are unentangled and in state 1, so that they need not join the target's factor.

        Return None if such a control is in state 0, since the operation then does nothing.
        """
        for control in operation.controls:
            factor = self.factors[control]
            if len(factor.wires) == 1 and isinstance(factor, Dense):
                amplitudes = factor.amplitudes
                if amplitudes[1] == 0:
                    return None
                if amplitudes[0] == 0:
                    operation = operation._replace(controls=tuple([c for c in operation.controls if c != control]))
        return operation

    def _apply(self, operation: Unitary | Oracle, outlook: Outlook) -> None:
        """Apply a gate or an oracle, after joining the factors of its wires into one of a kind that supports it.

        An uncontrolled SWAP only renames two wires.
        """
        wires = wires_of(operation)
        if isinstance(operation, Unitary) and not operation.controls:
            if not wires:
                self.phase *= matrix_of(operation.gate)[0, 0]
                return
            if operation.gate.name == "SWAP" and not operation.gate.declared:
                self.rename({wires[0]: wires[1], wires[1]: wires[0]})
                return
        if not wires:
            return
        if isinstance(operation, Unitary):
            self.rounding += _rounding_of(operation.gate)
        factor = self.factors[wires[0]]
        is_ready = factor.supports(operation, self.kinds)
        for wire in wires:
            is_ready = is_ready and self.factors[wire] is factor
        try:
            if not is_ready:
                factor = product_for(operation, self._parts(wires), self.kinds, self.limits, outlook)
                self.rounding += factor.truncation
                self.discarded += factor.discarded
                if not factor.has_phase:
                    self.widest_without_phase = max(self.widest_without_phase, len(factor.wires))
            result = self._result_of(operation, factor, outlook)
        except StateTooWide as failure:
            raise _blamed_on(operation, failure) from None
        self.rounding += result.truncation
        if result is not factor or not is_ready:
            self._with_queue.discard(factor)
            self.put(result)

    def _result_of(self, operation: Unitary | Oracle, factor: Factor, outlook: Outlook) -> Factor:
        """Apply an operation to the factor of its wires. If a matrix-product state fails, another kind takes over."""
        by_position = renamed(operation, factor.wires.index)
        assert isinstance(by_position, Unitary | Oracle)
        if not factor.is_local:
            return factor.apply(by_position, self.limits)
        try:
            result = factor.apply(by_position, self.limits)
            if self.discarded + result.discarded > MAX_DISCARDED:
                raise TooEntangled(f"would be truncated by more than {MAX_DISCARDED:g} in all")
        except StateTooWide as failure:
            other = instead_of_mps([factor], failure, self.kinds, self.limits, outlook)
            self.rounding += other.truncation
            return self._result_of(operation, other, outlook)
        self.discarded += result.discarded
        return result

    def _parts(self, wires: Iterable[int]) -> list[Factor]:
        """Return the factors of these wires, narrowest first and with queues applied, for the caller to replace."""
        parts = sorted(dict.fromkeys(map(self.factors.__getitem__, wires)), key=lambda factor: len(factor.wires))
        for part in parts:
            self._flush_factor(part, stays_owner=True)
            self._with_queue.discard(part)
        return parts

    def join(self, wires: Iterable[int]) -> Dense:
        """Put these wires in one dense factor."""
        joined = dense_product(self._parts(wires), self.limits)
        self._flush_factor(self.put(joined))
        return joined

    def _flush_factor(self, factor: Factor, stays_owner: bool = False) -> None:
        """Apply a factor's queued operations. Unless it `stays_owner`, it is constant afterwards and may be shared."""
        queue = factor.queue
        if queue is None:
            return
        factor.queue = [] if stays_owner else None
        if not stays_owner:
            self._with_queue.discard(factor)
        if queue:
            assert isinstance(factor, Dense)
            from qlambda.quantum.kernels.wide import apply_wide

            apply_wide(factor.amplitudes, len(factor.wires), queue, self.limits.observer)

    def flush(self) -> None:
        """Apply all queued operations, so that every factor may be read or shared."""
        while self._with_queue:
            self._flush_factor(self._with_queue.pop())

    def _release(self, release: Release) -> float:
        """Project an ancilla on 0 and remove it. Return the probability discarded, or raise if the ancilla is dirty."""
        dirty = self._probabilities(release.wire)[1]
        if dirty > DIRTY:
            raise dirty_ancilla(release, dirty)
        self._collapse(self.factors[release.wire], {release.wire: 0})
        if dirty > self.negligible:
            return dirty
        self.rounding += math.sqrt(dirty)
        return 0.0

    # Measurement

    def _probabilities(self, wire: int) -> tuple[float, float]:
        self._flush_factor(self.factors[wire], stays_owner=True)
        return self.factors[wire].probabilities(wire)

    def _collapse(self, factor: Factor, bit_of: Mapping[int, int]) -> None:
        """Replace a factor with what a measurement leaves of it."""
        parts = factor.collapsed(bit_of, self.limits)
        self.remove(factor)
        for part in parts:
            if not part.wires:
                self.phase *= part.dense(self.limits).amplitudes[0]
            elif max(part.wires) >= 0:
                self.put(part)
                if min(part.wires) < 0:
                    self.dropped = self.dropped.union([wire for wire in part.wires if wire < 0])

    def measure(self, wire: int, random: Random) -> int:
        """Measure a wire with a random outcome, and remove it from the memory."""
        draw = random.random()
        if wire not in self.factors:  # A dropped wire goes as soon as nothing live is entangled with it.
            return 0
        zero, one = self._probabilities(wire)
        bit = int(draw * (zero + one) >= zero if min(zero, one) > NEGLIGIBLE else one > zero)
        self._collapse(self.factors[wire], {wire: bit})
        return bit

    def collapsed(self, wires: Sequence[int], bits: Sequence[int]) -> "Memory":
        """Return a copy of the memory after a measurement with this outcome, which must be possible."""
        result, bit_of = self.copy(), dict(zip(wires, bits, strict=True))
        for factor in self.distinct_factors(wires):
            result._collapse(factor, bit_of)
        return result

    # Names

    def rename(self, new_name: Mapping[int, int]) -> None:
        changed = dict.fromkeys([self.factors[wire] for wire in new_name])
        for factor in changed:
            self._with_queue.discard(factor)
            for wire in factor.wires:
                del self.factors[wire]
        for factor in changed:
            self.put(factor.relabelled(tuple([new_name.get(wire, wire) for wire in factor.wires])))

    def drop(self, wires: Sequence[int]) -> None:
        """Trace wires out."""
        if wires:
            hidden = self.unused_dropped_wires(len(wires))
            self.rename(dict(zip(wires, hidden, strict=True)))
            for factor in {self.factors[wire] for wire in hidden}:
                if max(factor.wires) < 0:
                    self.remove(factor)

    def spreads_dropped_wires(self, operations: Iterable[Operation]) -> bool:
        """Whether these operations would widen a factor that still carries dropped wires, at a cost."""
        carriers = {factor for factor in map(self.factors.__getitem__, self.dropped) if not factor.is_local}
        if not carriers:
            return False
        for operation in operations:
            touched = {self.factors.get(wire) for wire in wires_of(operation)}
            if len(touched) > 1 and not carriers.isdisjoint(touched):
                return True
        return False

    # Reading

    def purification(self, wires: Sequence[int]) -> Array:
        """Return a matrix `A` such that `A A†` is the density matrix of `wires`, in their order."""
        if not wires:
            return np.ones((1, 1), complex)
        reserve_dense(self.limits, sum(len(factor.wires) for factor in self.distinct_factors(wires)))
        return self.copy().join(wires).arranged(wires)
