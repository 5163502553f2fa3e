"""The circuit distance: the fewest errors that flip an observable and no detector.

Finding it is NP-hard in general. Among the errors that flip at most two detectors, which are the edges of the matching
graph, it is a shortest path. That gives an upper bound, which is often seen to be exact.
"""

from collections.abc import Sequence

import stim

from qlambda.base.bit_masks import ones
from qlambda.qec.experiments import CircuitError, Experiment
from qlambda.qec.instructions import complexity


def smallest_undetected(experiment: Experiment, circuit: stim.Circuit) -> list[CircuitError]:
    """A smallest undetected set of edges, in the order of the circuit, or the empty list if there is none."""
    try:
        path = circuit.detector_error_model(approximate_disjoint_errors=True).shortest_graphlike_error()
    except ValueError:
        return []

    def index_of(target: stim.DemTarget) -> int:
        return int(target.val) + (len(experiment.detectors) if target.is_logical_observable_id() else 0)

    wanted = {sum(1 << index_of(target) for target in edge.targets_copy()) for edge in path}
    candidates = [each for channel in experiment.channels for each in channel if each.symptom in wanted]
    simplest: dict[int, CircuitError] = {}
    for each in sorted(candidates, key=lambda each: complexity(each.pauli)):
        simplest.setdefault(each.symptom, each)
    return [each for each in candidates if simplest[each.symptom] is each]


def edges_suffice(experiment: Experiment) -> bool:
    """Whether no undetected set of errors can be smaller than the smallest set of edges.

    That is so if the detectors can be partitioned so that each error is a sum of edges, at most one within each part.
    An undetected set then has an undetected set of edges within some part, which is no larger. For a CSS code, the
    parts are the X checks and the Z checks.
    """
    all_detectors = (1 << len(experiment.detectors)) - 1
    symptoms = {each.symptom for channel in experiment.channels for each in channel}
    edges = {symptom & all_detectors: symptom for symptom in symptoms if experiment.detectors_in(symptom) <= 2}
    parts = _components(
        [fault & all_detectors for fault in experiment.symptoms.values() if fault & all_detectors in edges]
    )
    for symptom in symptoms:
        remainder = symptom
        while detectors := remainder & all_detectors:
            lowest = detectors & -detectors
            if (within := detectors & parts.get(lowest, lowest)) not in edges:
                return False
            remainder ^= edges[within]
        if remainder:
            return False
    return True


def _components(edges: Sequence[int]) -> dict[int, int]:
    """The connected component of each vertex. A vertex, an edge and a component are all vectors of detectors."""
    components: list[int] = []
    for edge in sorted(set(edges) - {0}):
        touched = [component for component in components if component & edge]
        components = [component for component in components if not component & edge]
        components.append(edge | sum(touched))
    return {1 << index: component for component in components for index in ones(component)}
