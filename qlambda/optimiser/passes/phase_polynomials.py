"""Circuits of CNOT, X and diagonal gates as phase polynomials, and their synthesis.

A *parity* is a mask of the inputs of such a circuit. Each wire holds a parity, perhaps negated, and the circuit
multiplies a basis state by an angle for each parity that is 1 on it.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations

from qlambda.base.bit_masks import ones
from qlambda.circuits.circuit import Statement
from qlambda.optimiser.passes.rotations import ZERO, Angle, axis_of, fixed, global_phase, rotation_gates, rotation_of
from qlambda.quantum.operations import Unitary

Cnot = tuple[int, int]
"""The indices of a control and a target."""


def has_phase_polynomial(statement: Statement) -> bool:
    """Whether a statement is X, CNOT, CZ or a diagonal gate on one qubit."""
    if not isinstance(statement, Unitary):
        return False
    if statement.controls:
        return len(statement.controls) == 1 and statement.gate.name in ("X", "Z")
    return statement.gate.name == "X" or axis_of(statement.gate) == "Z"


class PhasePolynomial:
    """The action of some gates on these wires. Bit i of a parity is the input of `wires[i]`."""

    def __init__(self, wires: Sequence[int], gates: Sequence[Unitary] = ()) -> None:
        self.wires = wires
        self.terms: dict[int, Angle] = {}
        self.phase = ZERO
        self.outputs = [1 << index for index in range(len(wires))]
        self.negated = [False] * len(wires)
        for gate in gates:
            self._apply(gate)

    def add(self, parity: int, angle: Angle, is_negated: bool = False) -> None:
        """Multiply by exp(i·angle) where a parity is 1, or with `is_negated` where it is 0."""
        if is_negated:
            self.phase, angle = self.phase + angle, -angle
        self.terms[parity] = self.terms.get(parity, ZERO) + angle

    def _apply(self, gate: Unitary) -> None:
        """Append a gate. CZ is S on each of its wires, and the inverse of S on their parity."""
        target, turn = self.wires.index(gate.targets[0]), rotation_of(gate.gate)
        assert turn is not None
        parity, is_negated = self.outputs[target], self.negated[target]
        if gate.controls:
            control = self.wires.index(gate.controls[0])
            both = parity ^ self.outputs[control], is_negated ^ self.negated[control]
            if turn.axis == "X":
                self.outputs[target], self.negated[target] = both
            else:
                self.add(parity, Angle(2), is_negated)
                self.add(self.outputs[control], Angle(2), self.negated[control])
                self.add(both[0], Angle(-2), both[1])
        elif turn.axis == "X":
            self.negated[target] = not is_negated
        else:
            self.phase += turn.phase
            self.add(parity, turn.angle, is_negated)

    def gates(self, network: Sequence[Cnot], placed: Mapping[int, Angle], prefers_rz: bool = False) -> list[Unitary]:
        """A circuit for the polynomial, from CNOTs that compute its outputs and pass through each parity of `placed`.

        Those parities get the given angles, and what then remains of the polynomial must be a Clifford gate.
        """
        linear, pairs = clifford_form(
            {p: self.terms.get(p, ZERO) - placed.get(p, ZERO) for p in {*self.terms, *placed}}
        )
        waiting, phase = dict(placed), self.phase
        for index, eighths in linear.items():
            waiting[1 << index] = waiting.get(1 << index, ZERO) + Angle(eighths)
        gates = [fixed("Z", self.wires[first], self.wires[second]) for first, second in pairs]
        held = [1 << index for index in range(len(self.wires))]
        for control, target in [*((None, index) for index in range(len(held))), *network]:
            if control is not None:
                held[target] ^= held[control]
                gates.append(fixed("X", self.wires[control], self.wires[target]))
            rotations, lacking = rotation_gates("Z", waiting.pop(held[target], ZERO), self.wires[target], prefers_rz)
            gates += rotations
            phase += lacking
        flips = [fixed("X", wire) for wire, is_negated in zip(self.wires, self.negated, strict=True) if is_negated]
        return [*gates, *flips, *global_phase(phase)]


def clifford_form(terms: Mapping[int, Angle]) -> tuple[dict[int, int], list[tuple[int, int]]]:
    """A polynomial in multiples of π/4 that is a Clifford gate, as eighths of a turn on inputs and pairs for CZ.

    Over the integers modulo 8, a parity is the sum of its inputs, minus twice their products in pairs, plus four times
    their products in threes. The last cancel in a Clifford gate.
    """
    linear, quadratic = Counter[int](), Counter[tuple[int, int]]()
    for parity, angle in terms.items():
        eighths = angle.whole_eighths
        assert eighths is not None
        for index in ones(parity):
            linear[index] += eighths
        for pair in combinations(ones(parity), 2):
            quadratic[pair] -= 2 * eighths
    return linear, sorted(pair for pair, eighths in quadratic.items() if eighths % 8)


def parity_network(parities: Sequence[int], size: int) -> list[Cnot]:
    """CNOTs on `size` wires that compute each parity on some wire at some time, and end by restoring all wires.

    It is greedy: the next parity is the one that is a sum of the fewest wires.
    """
    network: list[Cnot] = []
    sums, inputs = list(parities), [1 << index for index in range(size)]

    def add_cnot(control: int, target: int) -> None:
        """Add a CNOT, and write each parity and each input as a sum of what the wires now hold."""
        network.append((control, target))
        for masks in (sums, inputs):
            masks[:] = [mask ^ (mask >> target & 1) << control for mask in masks]

    def saving(cnot: Cnot) -> int:
        control, target = cnot
        return sum(2 * (mask >> control & 1) - 1 for mask in (*sums, *inputs) if mask >> target & 1)

    while sums := [mask for mask in sums if mask.bit_count() > 1]:
        indices = list(ones(min(sums, key=int.bit_count)))
        add_cnot(*max(((a, b) for a in indices for b in indices if a != b), key=saving))
    for index in range(size):  # Gauss-Jordan elimination.
        if not inputs[index] >> index & 1:
            add_cnot(index, inputs[index].bit_length() - 1)
        for control in ones(inputs[index] ^ 1 << index):
            add_cnot(control, index)
    return network
