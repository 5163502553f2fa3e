"""A memory experiment: the noisy circuit of a function of bits, with its detectors and observables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from itertools import groupby
from operator import xor
from typing import NamedTuple

from attrs import frozen

from qlambda.base.bit_masks import ones
from qlambda.base.diagnostics import error
from qlambda.base.limits import Limits
from qlambda.base.source import Span
from qlambda.denotation.instances import Instance
from qlambda.qec.conditions import coins_to_record
from qlambda.qec.detectors import Fault, Parities, parities_of
from qlambda.qec.flattening import flattened
from qlambda.qec.instructions import Instruction, Noise, complexity, stim_text
from qlambda.qec.recording import record_on_unknown_bits
from qlambda.qec.sparse_basis import sparse_basis, with_differences, with_short_spans
from qlambda.qec.translation import translated

_NOMINAL_NOISE = 0.001
_MAX_SEARCHES = 6


class CircuitError(NamedTuple):
    """One error of a noise channel. Its symptom is the vector of the detectors, and then observables, that it flips."""

    noise: Noise
    pauli: str
    symptom: int


@frozen(slots=False)
class Experiment:
    """A circuit, with detectors and observables that are vectors over its measurement record."""

    instructions: Sequence[Instruction]
    detectors: Sequence[int]
    observables: Sequence[int]
    symptoms: Mapping[Fault, int]
    span: Span

    @cached_property
    def text(self) -> str:
        """The circuit in Stim's format."""
        return stim_text(self.instructions, list(map(ones, self.detectors)), list(map(ones, self.observables)))

    def detectors_in(self, symptom: int) -> int:
        return (symptom & (1 << len(self.detectors)) - 1).bit_count()

    @cached_property
    def channels(self) -> list[list[CircuitError]]:
        """The errors of each noise channel, the simplest first."""
        return [self._errors(index, noise) for index, noise in enumerate(self.instructions) if isinstance(noise, Noise)]

    def _errors(self, index: int, noise: Noise) -> list[CircuitError]:
        by_letter = []
        for qubit in noise.qubits:
            x, z = (self.symptoms.get(Fault(index, qubit, letter), 0) for letter in "XZ")
            by_letter.append({"I": 0, "X": x, "Y": x ^ z, "Z": z})
        paulis = sorted(noise.errors, key=complexity)
        return [CircuitError(noise, pauli, reduce(xor, map(dict.__getitem__, by_letter, pauli))) for pauli in paulis]


def experiment_of(instance: Instance, limits: Limits, length: int | None, noise: float) -> Experiment:
    """Record a function of bits, add the standard noise, and find a sparse basis of its detectors."""
    circuit, inputs = record_on_unknown_bits(instance, limits, length)
    flat = flattened(circuit)
    if recorded := coins_to_record(flat):
        flat = flattened(circuit, recorded)
    instructions = translated(flat, inputs, noise)
    # A circuit without noise gets the basis that suits the standard model, which its user may add later.
    is_noisy = any(isinstance(instruction, Noise) for instruction in instructions)
    parities = parities_of(instructions if is_noisy else translated(flat, inputs, _NOMINAL_NOISE), len(inputs), limits)
    if None in parities.observables:
        which = "the input" if len(inputs) == 1 else f"bit {parities.observables.index(None)} of the input"
        message = f"{which} cannot be recovered: even without noise, no parity of the measurements gives it"
        advice = "measure the data in the basis in which it is encoded, and measure only checks that commute with it"
        raise error("not-recoverable", message, circuit.span, help=advice)
    detectors = _sparse_detectors(parities, limits)
    observables = [_shortened(observable, detectors) for observable in parities.observables if observable is not None]
    symptoms = _symptoms(parities, [*detectors, *observables]) if is_noisy else {}
    return Experiment(instructions, detectors, observables, symptoms, circuit.span)


def _sparse_detectors(parities: Parities, limits: Limits) -> list[int]:
    """Search for a basis in which each fault flips at most two detectors. It is sorted by last measurement.

    A fault may instead be the product of two errors of its channel that do. That happens after an S gate, and when it
    spreads to data qubits that share no check. So if the search fails, it goes on with other guesses at which errors
    of each channel are the edges: in turn the lightest, and those to which the most faults are equivalent.
    """
    tick = limits.ticker("making the detectors sparse")
    detectors = with_short_spans(parities.detectors)
    detectors = with_differences(detectors, list(map(parities.faults_of, detectors)))
    edges = list(_symptoms(parities, detectors).values())
    for attempt in range(_MAX_SEARCHES):
        detectors = sparse_basis(detectors, edges, tick)
        symptoms = _symptoms(parities, detectors)
        if all(symptom.bit_count() <= 2 for symptom in symptoms.values()):
            break
        edges = _likely_edges(symptoms, Counter())
        if all(edge.bit_count() <= 2 for edge in edges):
            break
        if attempt % 2:
            edges = _likely_edges(symptoms, Counter(symptoms.values()))
    return sorted(detectors, key=int.bit_length)


def _likely_edges(symptoms: Mapping[Fault, int], votes: Counter[int]) -> list[int]:
    """A basis of the symptoms of each channel. It prefers those with the most votes, and then the lightest."""
    edges = []
    for _, faults in groupby(symptoms, key=lambda fault: fault.instruction):
        candidates = [symptoms[fault] for fault in faults]
        if len(candidates) > 4:  # The channel is on more than two qubits, and has too many errors to list.
            edges += candidates
            continue
        space, spanned = {0}, {0}
        for symptom in candidates:
            space |= {symptom ^ other for other in space}
        for symptom in sorted(space, key=lambda symptom: (-votes[symptom], symptom.bit_count(), symptom)):
            if symptom not in spanned:
                edges.append(symptom)
                spanned |= {symptom ^ other for other in spanned}
    return edges


def _symptoms(parities: Parities, chosen: Sequence[int]) -> dict[Fault, int]:
    """For each fault, the vector of the chosen parities that it flips."""
    symptoms = [0] * len(parities.faults)
    for index, parity in enumerate(chosen):
        for fault in ones(parities.faults_of(parity)):
            symptoms[fault] |= 1 << index
    return dict(zip(parities.faults, symptoms, strict=True))


def _shortened(observable: int, detectors: Sequence[int]) -> int:
    """Add to an observable each detector that leaves it fewer measurements. It then still gives the same input bit."""
    for detector in detectors:
        observable = min(observable, observable ^ detector, key=int.bit_count)
    return observable
