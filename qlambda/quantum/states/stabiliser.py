"""A stabiliser state, on Stim's tableau. It has no global phase."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import stim

from qlambda.base.limits import Limits
from qlambda.quantum.operations import Oracle, Unitary, Wires
from qlambda.quantum.states.capacity import KindThresholds, reserve_dense
from qlambda.quantum.states.cliffords import NEAR_CLIFFORD, tableau_of
from qlambda.quantum.states.factors import Bits, Dense, Factor, Nonzeros, OutcomeDistribution
from qlambda.quantum.states.sparse import Sparse, reserve_sparse

_DENSE_UP_TO = 4


class Stabiliser(Factor):
    """A stabiliser state, held by a tableau simulator of Stim.

    `slots` has the simulator's qubit for each wire. Its other qubits are in state 0, ready for new wires.
    """

    __slots__ = ("simulator", "slots", "truncation")

    has_phase = False
    has_stabilisers = True

    def __init__(self, wires: Wires, slots: Wires, simulator: stim.TableauSimulator, is_owner: bool = True) -> None:
        super().__init__(wires, [] if is_owner else None)
        self.slots = slots
        self.simulator = simulator
        self.truncation = 0.0

    @staticmethod
    def empty() -> "Stabiliser":
        return Stabiliser((), (), stim.TableauSimulator(seed=0))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.wires, self.slots, self.simulator.current_inverse_tableau())

    def _writable_simulator(self) -> stim.TableauSimulator:
        return self.simulator if self.queue is not None else self.simulator.copy(copy_rng=True)

    def extended(self, wires: Wires, gates: Sequence[tuple[str, Sequence[int]]]) -> "Stabiliser":
        """Return the state with more wires, prepared by these gates, which name the new wires by position."""
        simulator, wanted = self._writable_simulator(), len(self.wires) + len(wires)
        if wanted > simulator.num_qubits:
            simulator.set_num_qubits(wanted)
        slots = sorted(set(range(wanted)).difference(self.slots))[: len(wires)]
        lines = (f"{name} {' '.join(str(slots[position]) for position in positions)}" for name, positions in gates)
        simulator.do_circuit(stim.Circuit("\n".join(lines)))
        return Stabiliser(self.wires + wires, (*self.slots, *slots), simulator)

    def preparation(self) -> list[tuple[str, Sequence[int]]]:
        circuit = stim.Tableau.from_stabilizers(self._generators()).to_circuit("graph_state")
        gates: list[tuple[str, Sequence[int]]] = []
        for instruction in circuit:
            assert isinstance(instruction, stim.CircuitInstruction)
            gates.append((instruction.name.replace("RX", "H"), [target.value for target in instruction.targets_copy()]))
        return gates

    def _generators(self, order: Sequence[int] | None = None) -> list[stim.PauliString]:
        """Return the canonical generators of the stabiliser group, on the positions in this order or else their own."""
        slots = [self.slots[position] for position in order or range(len(self.slots))]
        generators = []
        for generator in self.simulator.canonical_stabilizers():
            xs, zs = (part[slots] for part in generator.to_numpy())
            if xs.any() or zs.any():
                generators.append(stim.PauliString.from_numpy(xs=xs, zs=zs, sign=generator.sign))
        return (
            generators
            if slots == sorted(slots)
            else stim.Tableau.from_stabilizers(generators).to_stabilizers(canonicalize=True)
        )

    def stabilisers(self, order: Sequence[int]) -> list[str]:
        return [str(generator).replace("_", "I") for generator in self._generators(order)]

    @property
    def size(self) -> int:
        return int(self.simulator.num_qubits + 128) ** 2 // 2

    def _measured(self, slots: Sequence[int]) -> tuple[Bits, list[tuple[int, stim.PauliString]]]:
        """Measure these slots in a copy. Return the outcome in which each random bit is 0, and the random slots.

        Each of those comes with its kickback: a Pauli string that takes the state after 0 to the state after 1.
        """
        simulator, bits, flips = self.simulator.copy(copy_rng=True), [], []
        for slot in slots:
            bit, flip = simulator.measure_kickback(slot)
            if flip is not None:
                flips.append((slot, flip))
                if bit:
                    simulator.do_pauli_string(flip)
            bits.append(bit and flip is None)
        return np.array(bits, np.uint8), flips

    @property
    def count(self) -> int:
        return 1 << len(self._measured(self.slots)[1])

    def nonzeros(self, limits: Limits) -> Nonzeros:
        """List the amplitudes, by undoing a measurement of every wire, one random bit at a time.

        A state is proportional to `1 + g` applied to what the measurement leaves, if `g` stabilises it and flips the
        outcome.
        """
        first, flips = self._measured(self.slots)
        reserve_sparse(limits, len(self.wires), 1 << len(flips))
        simulator, signs, slots = self.simulator.copy(copy_rng=True), [], list(self.slots)
        for slot, flip in flips:
            if not simulator.peek_observable_expectation(flip):  # Stim's kickback may be off by a phase of i.
                flip[slot] = 3 - flip[slot]  # X for Y, or Y for X.
            signs.append(simulator.peek_observable_expectation(flip) * flip.sign)
            simulator.postselect_z(slot, desired_value=False)
        table, values = first[:, None], np.full(1, 2 ** (-len(flips) / 2), complex)
        for (_, flip), sign in zip(reversed(flips), reversed(signs), strict=True):
            xs, zs = (part[slots] for part in flip.to_numpy())
            parities = np.bitwise_xor.reduce(table[zs], axis=0)
            image = values * (sign * [1, 1j, -1, -1j][np.count_nonzero(xs & zs) % 4]) * (1 - 2.0 * parities)
            table, values = np.hstack([table, table ^ xs[:, None]]), np.concatenate([values, image])
        return Nonzeros(list(table), values)

    def dense(self, limits: Limits) -> Dense:
        reserve_dense(limits, len(self.wires))
        return Sparse.of(self, limits).dense(limits)

    def times_phase(self, phase: complex) -> Factor:
        return self

    def supports(self, operation: Unitary | Oracle, kinds: KindThresholds) -> bool:
        return tableau_of(operation) is not None

    def relabelled(self, wires: Wires) -> Factor:
        return Stabiliser(wires, self.slots, self.simulator, self.queue is not None)

    def apply(self, operation: Unitary | Oracle, limits: Limits) -> Factor:
        simulator, tableau = self._writable_simulator(), tableau_of(operation)
        assert tableau is not None
        simulator.do_tableau(tableau, [self.slots[position] for position in operation.controls + operation.targets])
        result = self if self.queue is not None else Stabiliser(self.wires, self.slots, simulator)
        is_exact = isinstance(operation, Unitary) and operation.gate.angle is None and not operation.gate.declared
        result.truncation = 0.0 if is_exact else NEAR_CLIFFORD
        return result

    def probabilities(self, wire: int) -> tuple[float, float]:
        mean = self.simulator.peek_z(self.slots[self.wires.index(wire)])
        return (1 + mean) / 2, (1 - mean) / 2

    def outcome_distribution(self, measured: Sequence[int]) -> OutcomeDistribution:
        slot_of = dict(zip(self.wires, self.slots, strict=True))
        slots = [slot_of[wire] for wire in measured]
        first, flips = self._measured(slots)
        changes = np.array([flip.to_numpy()[0][slots] for _, flip in flips], np.float32).reshape(-1, len(slots)).T
        return OutcomeDistribution(
            len(flips), None, lambda chosen: first[:, None] ^ (changes @ chosen % 2).astype(np.uint8)
        )

    def collapsed(self, bit_of: Mapping[int, int], limits: Limits) -> list[Factor]:
        simulator, kept = self._writable_simulator(), {}
        for wire, slot in zip(self.wires, self.slots, strict=True):
            if wire not in bit_of:
                kept[wire] = slot
                continue
            simulator.postselect_z(slot, desired_value=bool(bit_of[wire]))
            if bit_of[wire]:
                simulator.x(slot)
        rest = Stabiliser(tuple(kept), tuple(kept.values()), simulator)
        return [] if not kept else [rest.dense(limits) if len(kept) <= _DENSE_UP_TO else rest]

    def distance(self, other: Factor) -> float:
        return 0.0 if self._is_same(other) else math.inf

    def _is_same(self, other: Factor) -> bool:
        """Whether the other factor is the same stabiliser state, whatever the order of its wires and slots."""
        if not isinstance(other, Stabiliser) or set(other.wires) != set(self.wires):
            return False
        if (other.wires, other.slots, other.simulator.num_qubits) == (
            self.wires,
            self.slots,
            self.simulator.num_qubits,
        ):
            return other is self or other.simulator.canonical_stabilizers() == self.simulator.canonical_stabilizers()
        return self._generators() == other._generators([other.wires.index(wire) for wire in self.wires])

    def compute_fingerprint(self) -> float:
        order = sorted(range(len(self.wires)), key=self.wires.__getitem__)
        first, flips = self._measured([self.slots[position] for position in order])
        return hash((int.from_bytes(first.tobytes()), len(flips))) % 2**30 / 1024

    def expectation(self, letters: Mapping[int, str]) -> float:
        observable = stim.PauliString(self.simulator.num_qubits)
        for position, letter in letters.items():
            observable[self.slots[position]] = letter
        return float(self.simulator.peek_observable_expectation(observable))

    def entropy(self, positions: Sequence[int], limits: Limits) -> float:
        """Return the rank over GF(2) of the generators, cut down to these positions, less the number of positions.

        This is from Fattal, Cubitt, Yamamoto, Bravyi and Chuang, "Entanglement in the stabilizer formalism".
        """
        row_with_leading_bit: dict[int, int] = {}
        for generator in self._generators():
            bits = np.concatenate([part[list(positions)] for part in generator.to_numpy()])
            row = int.from_bytes(np.packbits(bits).tobytes())
            while row.bit_length() in row_with_leading_bit:
                row ^= row_with_leading_bit[row.bit_length()]
            if row:
                row_with_leading_bit[row.bit_length()] = row
        return float(len(row_with_leading_bit) - len(positions))


def _unpickled(wires: Wires, slots: Wires, inverse: stim.Tableau) -> Stabiliser:
    simulator = stim.TableauSimulator(seed=0)
    simulator.set_inverse_tableau(inverse)
    return Stabiliser(wires, slots, simulator, is_owner=False)
