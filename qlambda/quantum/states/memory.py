"""The quantum memory: a pure state, kept as a product of factors that have never interacted.

A wire that the program dropped stays in its factor under a negative number, until it is measured away or
compressed. So a memory also stands for a mixed state: the one that is left when those wires are traced out.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.limits import Limits
from qlambda.quantum.arrays import Array, matrix_of
from qlambda.quantum.kernels.indexing import reordered
from qlambda.quantum.kernels.narrow import apply_narrow
from qlambda.quantum.operations import Operation, Oracle, Prepare, Release, Unitary, Wires, renamed, wires_of

NARROW = 10
"""Up to this many qubits, a gate is applied at once. Above it, gates wait in a queue and are fused."""

NEGLIGIBLE = 1e-24
"""A probability that only rounding can give: the square of a generous error in an amplitude."""

AMPLITUDE_BYTES = 16
_DIRTY = 1e-14
_BASIS = np.eye(2, dtype=complex)


def dirty_ancilla(release: Release, probability: float) -> QLambdaError:
    message = f"the ancilla came back dirty: it is 1 with probability {probability:.3g}"
    return error("dirty-ancilla", message, release.span, help="undo whatever was computed into it")


class Factor:
    """The state of some wires; the first is the most significant. Once two memories share it, it is constant."""

    __slots__ = ("amplitudes", "fingerprint", "queue", "wires")

    def __init__(self, wires: Wires, amplitudes: Array, queue: list[Unitary | Oracle] | None = None) -> None:
        self.wires = wires
        self.amplitudes = amplitudes
        self.queue = queue
        """The operations that wait. A factor has a queue only while it is the sole owner of its array."""
        self.fingerprint: float | None = None

    def arranged(self, first: Sequence[int]) -> Array:
        """The amplitudes as a matrix: a row for each value of the wires `first`, in that order."""
        places = [self.wires.index(wire) for wire in first]
        if places != list(range(len(places))):
            rest = [place for place in range(len(self.wires)) if place not in places]
            return reordered(self.amplitudes, places + rest).reshape(1 << len(places), -1)
        return self.amplitudes.reshape(1 << len(places), -1)

    def probabilities(self, wires: Sequence[int]) -> NDArray[np.float64]:
        """Of each outcome of measuring `wires`, in lexicographic order."""
        weights = np.abs(self.amplitudes)
        weights *= weights
        places = [self.wires.index(wire) for wire in wires]
        tensor = weights.reshape((2,) * len(self.wires))
        rest = tuple(place for place in range(len(self.wires)) if place not in places)
        if len(self.wires) > NARROW:
            for place in rest:  # One axis at a time is several times faster than all at once.
                tensor = np.add(*np.split(tensor, 2, place))
        summed = tensor.sum(axis=rest) if rest else tensor
        ranks = sorted(places)
        result: NDArray[np.float64] = summed.transpose([ranks.index(place) for place in places]).reshape(-1)
        return result


class Memory:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.factors: dict[int, Factor] = {}
        self.phase = 1 + 0j
        self.dropped: frozenset[int] = frozenset()
        self._waiting: set[Factor] = set()

    def copy(self) -> "Memory":
        self.flush()
        twin = Memory(self.limits)
        twin.factors, twin.phase, twin.dropped = self.factors.copy(), self.phase, self.dropped
        return twin

    def distinct_factors(self, wires: Iterable[int] | None = None) -> list[Factor]:
        """The factors of these wires, or all, with nothing left in their queues."""
        self.flush()
        return list(dict.fromkeys(self.factors.values() if wires is None else map(self.factors.__getitem__, wires)))

    @property
    def size(self) -> int:
        """In bytes, roughly."""
        return sum([factor.amplitudes.nbytes for factor in set(self.factors.values())]) + 100 * len(self.factors)

    def put(self, factor: Factor) -> Factor:
        for wire in factor.wires:
            self.factors[wire] = factor
        if factor.queue is not None:
            self._waiting.add(factor)
        return factor

    def remove(self, factor: Factor) -> None:
        self._waiting.discard(factor)
        for wire in factor.wires:
            del self.factors[wire]
        if self.dropped:
            self.dropped = self.dropped.difference(factor.wires)

    def unused_dropped_wires(self, count: int) -> Wires:
        """New numbers for dropped wires. They count as dropped from now on."""
        lowest = min(self.dropped, default=0)
        wires = tuple(range(lowest - 1, lowest - 1 - count, -1))
        self.dropped = self.dropped.union(wires)
        return wires

    # Operations

    def apply(self, operations: Iterable[Operation]) -> None:
        for operation in operations:
            if isinstance(operation, Prepare):
                self.factors[operation.wire] = Factor((operation.wire,), _BASIS[operation.bit])
            elif isinstance(operation, Release):
                self._release(operation)
            else:
                if isinstance(operation, Oracle):
                    operation.table()  # Its function fails now, and whatever the controls are.
                if (remaining := self._without_classical_controls(operation)) is not None:
                    self._apply(remaining)

    def _without_classical_controls(self, operation: Unitary | Oracle) -> Unitary | Oracle | None:
        """A control that is on its own and in a basis state entangles nothing. None if one of them is 0."""
        for control in operation.controls:
            amplitudes = self.factors[control].amplitudes
            if len(amplitudes) == 2:
                if amplitudes[1] == 0:
                    return None
                if amplitudes[0] == 0:
                    operation = operation._replace(controls=tuple([c for c in operation.controls if c != control]))
        return operation

    def _apply(self, operation: Unitary | Oracle) -> None:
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
        factor = self.factors[wires[0]]
        for wire in wires:
            if self.factors[wire] is not factor:
                factor = self.join(wires)
                break
        width = len(factor.wires)
        by_place = renamed(operation, factor.wires.index)
        assert isinstance(by_place, Unitary | Oracle)
        if width <= NARROW:
            self.put(Factor(factor.wires, apply_narrow(factor.amplitudes, width, by_place)))
        elif factor.queue is not None:
            factor.queue.append(by_place)
        else:
            self._reserve(width)
            self.put(Factor(factor.wires, factor.amplitudes.copy(), [by_place]))

    def _reserve(self, width: int) -> None:
        """Room for a state and one copy, which a measurement or a change of order makes."""
        if width > NARROW or self.limits.max_memory < 2**20:
            self.limits.reserve(2 * AMPLITUDE_BYTES << width, f"a state of {width} entangled qubits")

    def join(self, wires: Iterable[int]) -> Factor:
        """Put these wires in one factor."""
        parts = sorted(dict.fromkeys(map(self.factors.__getitem__, wires)), key=lambda factor: len(factor.wires))
        if len(parts) == 1:
            self._settle(parts[0])
            return parts[0]
        joined = tuple([wire for part in parts for wire in part.wires])
        self._reserve(len(joined))
        amplitudes = _BASIS[0, :1]
        for part in parts:
            self._settle(part)
            amplitudes = np.multiply.outer(amplitudes, part.amplitudes).reshape(-1)
        return self.put(Factor(joined, amplitudes, [] if len(joined) > NARROW else None))

    def _settle(self, factor: Factor) -> None:
        queue, factor.queue = factor.queue, None
        self._waiting.discard(factor)
        if queue:
            from qlambda.quantum.kernels.wide import apply_wide

            apply_wide(factor.amplitudes, len(factor.wires), queue, self.limits.observer)

    def flush(self) -> None:
        while self._waiting:
            self._settle(self._waiting.pop())

    def _release(self, release: Release) -> None:
        zero, one = self._halves(release.wire)
        dirty = float(np.vdot(one, one).real)
        if dirty > _DIRTY:
            raise dirty_ancilla(release, dirty)
        self._keep([release.wire], zero)

    # Measurement

    def _halves(self, wire: int) -> tuple[Array, Array]:
        factor = self.factors[wire]
        self._settle(factor)
        view = factor.amplitudes.reshape(1 << factor.wires.index(wire), 2, -1)
        return view[:, 0].reshape(-1), view[:, 1].reshape(-1)

    def _keep(self, measured: Sequence[int], amplitudes: Array) -> None:
        """Replace the factor of the measured wires with what is left of it."""
        factor = self.factors[measured[0]]
        self.remove(factor)
        rest = tuple([wire for wire in factor.wires if wire not in measured])
        amplitudes = amplitudes / math.sqrt(np.vdot(amplitudes, amplitudes).real)
        if rest and max(rest) >= 0:
            self.put(Factor(rest, amplitudes, [] if len(rest) > NARROW else None))
            if min(rest) < 0:
                self.dropped = self.dropped.union([wire for wire in rest if wire < 0])
        elif not rest:
            self.phase *= amplitudes[0]

    def measure(self, wire: int, random: Random) -> int:
        """A measured wire leaves the memory."""
        draw = random.random()
        if wire not in self.factors:  # A dropped wire goes as soon as nothing live is entangled with it.
            return 0
        halves = self._halves(wire)
        zero, one = np.vdot(halves[0], halves[0]).real, np.vdot(halves[1], halves[1]).real
        bit = int(draw * (zero + one) >= zero if min(zero, one) > NEGLIGIBLE else one > zero)
        self._keep([wire], halves[bit])
        return bit

    def collapsed(self, wires: Sequence[int], bits: Sequence[int]) -> "Memory":
        """The memory after a measurement with this outcome, which must be possible."""
        result, bit_of = self.copy(), dict(zip(wires, bits, strict=True))
        for factor in self.distinct_factors(wires):
            where = tuple([bit_of.get(wire, slice(None)) for wire in factor.wires])
            part = factor.amplitudes.reshape((2,) * len(factor.wires))[where]
            result._keep([wire for wire in factor.wires if wire in bit_of], part.reshape(-1))
        return result

    # Names

    def rename(self, new_name: Mapping[int, int]) -> None:
        changed = dict.fromkeys([self.factors[wire] for wire in new_name])
        for factor in changed:
            self._waiting.discard(factor)
            for wire in factor.wires:
                del self.factors[wire]
        for factor in changed:
            self.put(
                Factor(tuple([new_name.get(wire, wire) for wire in factor.wires]), factor.amplitudes, factor.queue)
            )

    def drop(self, wires: Sequence[int]) -> None:
        """Trace wires out."""
        if wires:
            hidden = self.unused_dropped_wires(len(wires))
            self.rename(dict(zip(wires, hidden, strict=True)))
            for factor in {self.factors[wire] for wire in hidden}:
                if max(factor.wires) < 0:
                    self.remove(factor)

    def spreads_dropped_wires(self, operations: Iterable[Operation]) -> bool:
        """Whether these operations would widen a factor that still carries dropped wires."""
        carriers = {self.factors[wire] for wire in self.dropped}
        for operation in operations if carriers else ():
            touched = {self.factors.get(wire) for wire in wires_of(operation)}
            if len(touched) > 1 and not carriers.isdisjoint(touched):
                return True
        return False

    # Reading

    def purification(self, wires: Sequence[int]) -> Array:
        """A matrix `A` such that `A A†` is the density matrix of `wires`, in their order."""
        if not wires:
            return np.ones((1, 1), complex)
        scratch = self.copy()
        scratch._reserve(sum(len(factor.wires) for factor in self.distinct_factors(wires)))
        return scratch.join(wires).arranged(wires)
