"""Sampling an experiment with Stim, and decoding it by minimum-weight perfect matching with PyMatching."""

import re
from collections.abc import Sequence

import numpy as np
import pymatching
import stim

from qlambda.base.diagnostics import Note, QLambdaError, error
from qlambda.qec.experiments import CircuitError, Experiment

_BITS_PER_BATCH, _MIN_BATCH, _MAX_BATCH = 2**22, 256, 2**16
_LEAST_LIKELY, _MOST_LIKELY = 1e-300, 1 - 1e-12


class Decoder:
    """The matching graph of an experiment. Making one raises an error if matching cannot handle the experiment."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.circuit = stim.Circuit(experiment.text)
        self.batch = min(max(_BITS_PER_BATCH // (self.circuit.num_measurements + 1), _MIN_BATCH), _MAX_BATCH)
        """The number of shots to sample at once. It depends only on the circuit, so that a seed fixes the result."""
        for channel in experiment.channels:
            self._require_edges(channel)
        try:
            model = self.circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
        except ValueError:
            errors = (each for channel in experiment.channels for each in channel)
            raise self._not_matchable(max(errors, key=self._weight)) from None
        self._matching = _matching_graph(model)

    def _weight(self, circuit_error: CircuitError) -> int:
        return self.experiment.detectors_in(circuit_error.symptom)

    def _require_edges(self, channel: Sequence[CircuitError]) -> None:
        """Raise unless each X or Z on one qubit flips at most two detectors, or is the product of two errors that do.

        Stim would split it into edges from elsewhere in the circuit, and the decoder would then correct too little.
        """
        edges = {each.symptom for each in channel if self._weight(each) <= 2}
        for each in channel:
            is_fault = each.pauli.replace("I", "") in ("X", "Z")
            if is_fault and each.symptom not in edges and not any(each.symptom ^ edge in edges for edge in edges):
                raise self._not_matchable(each)

    def _not_matchable(self, culprit: CircuitError) -> QLambdaError:
        message = (
            f"matching needs errors that flip at most two detectors, and {culprit.noise.describe(culprit.pauli)} "
            f"flips {self._weight(culprit)} in the sparsest basis that was found"
        )
        advice = "`export --format stim` writes the circuit for another decoder"
        span = culprit.noise.span
        notes = [Note("in this term", self.experiment.span)] if span.source.is_library else []
        return error("not-matchable", message, span, notes=notes, help=advice)

    def failures(self, shots: int, seed: int) -> int:
        """Sample some shots, and count those in which the decoder gets any observable wrong."""
        sampler = self.circuit.compile_detector_sampler(seed=seed)
        events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
        if self._matching.num_edges:
            flips ^= self._matching.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)
        return int(np.count_nonzero(flips.any(axis=1)))

    def fingerprint(self) -> bytes:
        """A few shots from a fixed seed. Stim's samples depend on its version and on the processor's vector width."""
        return bytes(
            self.circuit.compile_sampler(seed=0, skip_reference_sample=True).sample(64, bit_packed=True).tobytes()
        )


def _matching_graph(model: stim.DetectorErrorModel) -> pymatching.Matching:
    """The graph of a decomposed error model, with the most likely edge between each two detectors.

    At distance 2, parallel edges differ in their observables, and PyMatching would keep those of the first.
    """
    edges: dict[str, float] = {}
    for probability, targets in re.findall(r"error\((.*)\) (.*)", str(model)):
        for edge in targets.split(" ^ "):
            old, new = edges.get(edge, 0.0), float(probability)
            edges[edge] = old * (1 - new) + new * (1 - old)
    likeliest = {edge.split(" L")[0]: edge for edge in sorted(edges, key=edges.__getitem__)}
    # The weight of an edge is log((1 - p) / p), which must be finite.
    lines = [f"error({min(max(edges[edge], _LEAST_LIKELY), _MOST_LIKELY)}) {edge}" for edge in likeliest.values()]
    lines += [f"detector D{index}" for index in range(model.num_detectors)]
    lines += [f"logical_observable L{index}" for index in range(model.num_observables)]
    return pymatching.Matching.from_detector_error_model(stim.DetectorErrorModel("\n".join(lines)))
