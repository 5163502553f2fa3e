"""The answers about circuits."""

from typing import Any

from attrs import asdict

from qlambda.api.terms import Term
from qlambda.circuits.counting import Resources, count
from qlambda.console.answer import Answer
from qlambda.views.circuits import drawn
from qlambda.views.style import Style
from qlambda.views.tallies import resource_lines


def _resources_json(resources: Resources) -> dict[str, Any]:
    return asdict(resources) | {"unbounded": resources.depth is None}


def counted(term: Term) -> Answer:
    circuit = term._circuit()[1]
    resources, remark = count(circuit), "a loop on a measurement leaves some of these unbounded"
    if circuit.abandoned is not None:
        remark += f", or bounds them only after {circuit.abandoned.rounds:,} rounds, where counting stopped"
    return Answer(lambda style: resource_lines(resources, remark), lambda: _resources_json(resources))


def drawing(term: Term) -> Answer:
    circuit = term._circuit()[1]
    return Answer(
        lambda style: [drawn(circuit, style)],
        lambda: _resources_json(count(circuit)) | {"text": drawn(circuit, Style())},
        svg=lambda: drawn(circuit, None),
    )


def exported(term: Term) -> Answer:
    text = term.export()
    return Answer(lambda style: [text.rstrip("\n")], lambda: {"openqasm": text})
