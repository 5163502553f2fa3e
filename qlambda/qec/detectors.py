"""Finding the detectors and the observables of a Clifford circuit, by linear algebra over GF(2).

Without noise, a parity of outcomes is random, constant, or a function of the input. The constant ones are the
detectors, and one that follows an input bit is that bit's observable. A vector is an int, with a bit for each entry.

The circuit is run once on a symbolic Pauli frame, whose entries are sums of variables. There is a variable for each
input bit, and for each error. There is also a *gauge* variable for a Z after each reset: it leaves the state 0 as it
is, and so flips exactly the parities that are random.
"""

from collections.abc import Sequence
from functools import cache, reduce
from operator import xor
from typing import NamedTuple

import stim

from qlambda.base.bit_masks import ones
from qlambda.base.limits import Limits
from qlambda.qec.instructions import Feedback, Gate, Instruction, Measurement, Noise, Reset


class Fault(NamedTuple):
    """An X or a Z on one qubit of the noise channel at an index of the circuit. Every error is a product of faults."""

    instruction: int
    qubit: int
    letter: str


class Parities(NamedTuple):
    """A basis of the detectors, and the observables. Each is a vector over the measurement record."""

    detectors: list[int]
    """They are in the order of their last measurements, which all differ."""
    observables: list[int | None]
    """The observable of each input bit, or None if no parity gives that bit."""
    faults: list[Fault]
    flipped_by: list[int]
    """For each measurement, the vector of the faults that flip it."""

    def faults_of(self, parity: int) -> int:
        """The vector of the faults that flip a parity."""
        return reduce(xor, (self.flipped_by[measurement] for measurement in ones(parity)))


def parities_of(instructions: Sequence[Instruction], inputs: int, limits: Limits) -> Parities:
    """Find the detectors and the observables, by Gaussian elimination on what each outcome depends on."""
    unknowns = inputs + sum(isinstance(instruction, Reset) for instruction in instructions)
    faults, outcomes = _propagate(instructions, inputs, unknowns, limits)
    pivots: dict[int, tuple[int, int]] = {}

    def reduced(dependence: int, parity: int) -> tuple[int, int]:
        while pivot := pivots.get(dependence.bit_length()):
            dependence, parity = dependence ^ pivot[0], parity ^ pivot[1]
        return dependence, parity

    detectors, tick = [], limits.ticker("finding the detectors")
    for index, outcome in enumerate(outcomes):
        tick()
        dependence, parity = reduced(outcome & (1 << unknowns) - 1, 1 << index)
        if dependence:
            pivots[dependence.bit_length()] = dependence, parity
        else:
            detectors.append(parity)
    solutions = [reduced(1 << index, 0) for index in range(inputs)]
    observables = [None if remainder else parity for remainder, parity in solutions]
    return Parities(detectors, observables, faults, [outcome >> unknowns for outcome in outcomes])


def _propagate(
    instructions: Sequence[Instruction], inputs: int, unknowns: int, limits: Limits
) -> tuple[list[Fault], list[int]]:
    """List the faults, and for each measurement the variables that flip it: inputs, then gauges, then faults."""
    frame: dict[tuple[str, int], int] = {}
    faults: list[Fault] = []
    outcomes: list[int] = []
    gauge = inputs
    for position, instruction in enumerate(instructions):
        match instruction:
            case Gate(name, qubits):
                entries = [(letter, qubit) for letter in "XZ" for qubit in qubits]
                before = [frame[entry] for entry in entries]
                for entry, sources in zip(entries, _conjugation(name), strict=True):
                    frame[entry] = reduce(xor, [before[source] for source in sources])
            case Reset(qubit):
                frame["X", qubit], frame["Z", qubit] = 0, 1 << gauge
                gauge += 1
            case Measurement(qubit):
                outcomes.append(frame["X", qubit])
                limits.observer.progress(lambda: f"following the errors to measurement {len(outcomes):,}")
                size = (len(outcomes) + len(frame)) * (unknowns + len(faults)) // 4
                limits.reserve(size, "finding the detectors", "use a smaller code or fewer rounds")
            case Feedback(letter, qubit, index, is_input):
                frame[letter, qubit] ^= 1 << index if is_input else outcomes[index]
            case Noise(qubits, errors):
                for qubit, letters in zip(qubits, zip(*errors, strict=True), strict=True):
                    for letter in "XZ":
                        if letter in letters or "Y" in letters:
                            frame[letter, qubit] ^= 1 << unknowns + len(faults)
                            faults.append(Fault(position, qubit, letter))
    return faults, outcomes


@cache
def _conjugation(name: str) -> list[list[int]]:
    """For each entry of the Pauli frame after a gate, the Xs first, the entries before the gate that sum to it."""
    tableau = stim.Tableau.from_named_gate(name)
    x_to_x, x_to_z, z_to_x, z_to_z, _, _ = tableau.to_numpy()
    return [
        [source for source, is_in_sum in enumerate([*from_x[:, qubit], *from_z[:, qubit]]) if is_in_sum]
        for from_x, from_z in ((x_to_x, z_to_x), (x_to_z, z_to_z))
        for qubit in range(len(tableau))
    ]
