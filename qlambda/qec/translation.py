"""Translating a flat circuit to Stim's instructions, with the program's own noise and that of the standard model.

The standard model depolarises the qubits of each gate after it, and flips a qubit after its preparation and before its
measurement. A Pauli gate with a condition gets no noise, since hardware tracks it in software.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import compress

import stim

from qlambda.base.source import Span
from qlambda.circuits.circuit import Measure
from qlambda.qec.conditions import Conditions, Monomial, SplitPauli, correlated_groups, joint_distribution
from qlambda.qec.flattening import FlatCircuit, Unconditional, name_of, segments
from qlambda.qec.instructions import Feedback, Gate, Instruction, Measurement, Noise, Reset, pauli_errors
from qlambda.quantum.operations import Prepare, Unitary, wires_of
from qlambda.quantum.states.cliffords import tableau_of
from qlambda.symbolic.bits import SymBit

_OWN_NOISE = "from the program's noise"


def translated(circuit: FlatCircuit, inputs: Sequence[SymBit], noise: float) -> list[Instruction]:
    """The instructions for a circuit, with the standard model at strength `noise`."""
    return _Translator(circuit, inputs, noise).instructions


class _Translator:
    """The pass. A wire gets the lowest free qubit when it is prepared, and gives it back when it is measured."""

    def __init__(self, circuit: FlatCircuit, inputs: Sequence[SymBit], noise: float) -> None:
        self.noise = noise
        self.instructions: list[Instruction] = []
        self.inputs = {bit.serial: index for index, bit in enumerate(inputs)}
        self.record: dict[int, int] = {}
        self.qubits: dict[Hashable, int] = {}
        self.free: list[int] = []
        self.conditions = Conditions(circuit)
        self.paulis: list[SplitPauli] = []
        schedule = []
        for paulis, step in segments(circuit.steps):
            start = len(self.paulis)
            self.paulis += self.conditions.split(paulis)
            schedule.append((range(start, len(self.paulis)), step))
        self.groups = {group[0]: group for group in correlated_groups([pauli.coins for pauli in self.paulis])}
        for indices, step in schedule:
            for index in indices:
                self.pauli(index, indices)
            if step is not None:
                self.step(step)

    def allocate(self, owner: Hashable) -> int:
        if owner not in self.qubits:
            self.qubits[owner] = heappop(self.free) if self.free else len(self.qubits)
        self.instructions.append(Reset(self.qubits[owner]))
        return self.qubits[owner]

    def release(self, owner: Hashable) -> int:
        heappush(self.free, qubit := self.qubits.pop(owner))
        return qubit

    def step(self, step: Unconditional) -> None:
        """Translate a preparation, a gate or a measurement, with its standard noise."""
        if isinstance(step, Prepare):
            self.standard_noise((self.allocate(step.wire),), ["X"], step.span, "after its preparation")
        elif isinstance(step, Measure):
            qubit = self.release(step.wire)
            self.standard_noise((qubit,), ["X"], step.span, f"before measurement {len(self.record)}")
            self.record[step.bit.serial] = len(self.record)
            self.instructions.append(Measurement(qubit))
        else:
            qubits = tuple(self.qubits[wire] for wire in wires_of(step))
            for name, positions in _stim_gates(step):
                self.instructions.append(Gate(name, tuple(qubits[position] for position in positions)))
            self.standard_noise(qubits, pauli_errors(len(qubits)), step.span, f"after `{name_of(step)}`")

    def standard_noise(self, qubits: tuple[int, ...], errors: Sequence[str], span: Span, cause: str) -> None:
        if self.noise:
            self.instructions.append(Noise(qubits, dict.fromkeys(errors, self.noise / len(errors)), span, cause))

    def pauli(self, index: int, simultaneous: range) -> None:
        """Translate the Pauli gate at `index`. Those in `simultaneous` have no other operation between them."""
        pauli = self.paulis[index]
        qubit = self.qubits[pauli.wire]
        if not pauli.is_noise:
            (monomial,) = pauli.condition
            self.instructions.append(self.feedback(pauli.letter, qubit, monomial))
        elif group := self.groups.get(index):
            members = [self.paulis[member] for member in group]
            if group[-1] in simultaneous:
                self.own_noise(members, [(member.letter, self.qubits[member.wire]) for member in members])
            else:
                # Stim has no noise that is correlated across time, so each error waits on a spare qubit.
                self.own_noise(members, [("X", self.allocate(("spare", member))) for member in group])
        if ("spare", index) in self.qubits:
            self.instructions.append(Gate(f"C{pauli.letter}", (self.release(("spare", index)), qubit)))

    def feedback(self, letter: str, qubit: int, monomial: Monomial) -> Instruction:
        """A Pauli gate under a condition of at most one known bit."""
        if not monomial:
            return Gate(letter, (qubit,))
        (bit,) = monomial
        return Feedback(letter, qubit, self.inputs[bit] if bit in self.inputs else self.record[bit], bit in self.inputs)

    def own_noise(self, paulis: Sequence[SplitPauli], targets: Sequence[tuple[str, int]]) -> None:
        """Add the channel in which the noise of each Pauli gate applies its target: an X or a Z, on a qubit."""
        qubits = tuple(sorted({qubit for _, qubit in targets}))
        errors: dict[str, float] = {}
        for applied, probability in joint_distribution(paulis, self.conditions.coins).items():
            if chosen := {target for target, times in Counter(compress(targets, applied)).items() if times % 2}:
                error = "".join("IXZY"[(("X", qubit) in chosen) + 2 * (("Z", qubit) in chosen)] for qubit in qubits)
                errors[error] = errors.get(error, 0) + probability
        if errors:
            self.instructions.append(Noise(qubits, errors, paulis[0].span, _OWN_NOISE))


def _stim_gates(gate: Unitary) -> list[tuple[str, tuple[int, ...]]]:
    """Stim's gates for a Clifford gate, on positions among its wires. It is one gate if Stim has a name for it."""
    tableau = tableau_of(gate)
    assert tableau is not None
    if name := _names().get(str(tableau)):
        return [(name, tuple(range(len(tableau))))]
    return [
        (instruction.name, tuple(target.value for target in targets))
        for instruction in tableau.to_circuit()
        for targets in instruction.target_groups()
    ]


@cache
def _names() -> dict[str, str]:
    """The name of each of Stim's fixed unitary gates, by the text of its tableau."""
    fixed = (gate for gate in stim.gate_data().values() if gate.is_single_qubit_gate or gate.is_two_qubit_gate)
    return {str(gate.tableau): gate.name for gate in fixed if gate.is_unitary}
