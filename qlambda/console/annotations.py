"""A flow chart with the state after each statement, or the precondition before it, as on Selinger's slides."""

from collections.abc import Iterator
from typing import Any

from attrs import evolve

from qlambda.api.terms import Module, Term
from qlambda.base.diagnostics import abridge, error
from qlambda.base.source import Source, Span
from qlambda.checker.checking import check_term
from qlambda.console.answer import Answer
from qlambda.console.denotations import applied, map_json, matrices_json
from qlambda.denotation.maps import Input, Map
from qlambda.frontends.flow_charts.program import Place, Point, Translator
from qlambda.frontends.flow_charts.slices import onward_from, up_to
from qlambda.frontends.imperative import Loop
from qlambda.frontends.languages import suffix_of
from qlambda.syntax import terms
from qlambda.syntax.types import INT
from qlambda.views.denotations import DenotationView
from qlambda.views.numbers import notation_of
from qlambda.views.style import Style, harmless


def _chart(module: Module) -> Translator:
    source = module._checked.source
    if suffix_of(source) != ".qpl":
        raise error("usage", "--annotate is for flow charts, in files that end in .qpl")
    return Translator(source, keep_points=True)


def _checked(module: Module, term: terms.Term) -> Term:
    return Term(check_term(term, module._checked.scope), module._checked, module._limits, None)


def _is_in_loop(place: Place) -> bool:
    while place.outer is not None:
        place = place.outer
        if isinstance(place.block[place.position], Loop):
            return True
    return False


def _statement(point: Point, style: Style) -> str:
    return style.paint(
        f"{point.span.line:>3} | " + "  " * point.depth + harmless(point.label or abridge(point.span.text, 80)), "bold"
    )


def _annotation(point: Point, kinds: dict[str, str], lines: list[str], remark: str = "") -> list[str]:
    context = ", ".join(f"{name} : {kind}" for name, kind in kinds.items()) or "no variables"
    return [" " * (10 + 2 * point.depth) + line for line in (context + remark, *lines)]


def _place_json(span: Span, label: str, kinds: dict[str, str]) -> dict[str, Any]:
    return {"line": span.line, "column": span.column, "statement": label or span.text, "variables": kinds}


def states_after(module: Module, given: Source | None, tolerance: float) -> Answer:
    """A state is not normalised: its trace is the probability of getting there."""
    chart = _chart(module)
    if chart.inputs and given is None:
        raise error("usage", "--annotate needs the chart's input: give a density matrix or a term with --input")

    def meaning(term: Term) -> Map:
        return term.denote(tolerance)._map if given is None else applied(term, given, tolerance)[1]

    whole, points = module.term(), chart.points or []
    result = meaning(whole)
    states = {
        index: meaning(_checked(module, up_to(chart, *point.after, point.span)))._replace(inputs={None: Input(1)})
        for index, point in enumerate(points)
        if point.after is not None
    }

    def text(style: Style) -> Iterator[str]:
        view = DenotationView(notation_of(style))
        for index, point in enumerate(points):
            yield _statement(point, style)
            if point.after is not None:
                remark = " (in the first round)" * _is_in_loop(point.after[0])
                yield from _annotation(
                    point,
                    point.after[1],
                    view.map(states[index]) if states[index].blocks else ["never reached"],
                    remark,
                )
        yield style.paint("output", "bold")
        yield from view.map(result)

    def json() -> dict[str, Any]:
        notes = [
            _place_json(point.span, point.label, point.after[1]) | {"blocks": map_json(states[index])["blocks"]}
            for index, point in enumerate(points)
            if point.after is not None
        ]
        return {"type": str(whole.type), **map_json(result), "annotations": notes}

    return Answer(text, json)


def preconditions_before(module: Module, post: Term, liberal: bool, tolerance: float, whole: Answer) -> Answer:
    chart = _chart(module)
    points = chart.points or []
    results = {
        index: _checked(module, onward_from(chart, *point.before, point.span)).wp(
            post, liberal=liberal, tolerance=tolerance
        )
        for index, point in enumerate(points)
        if not point.label and INT not in point.before[1].values()
    }

    def text(style: Style) -> Iterator[str]:
        view = DenotationView(notation_of(style))
        for index, point in enumerate(points):
            if not point.label:
                lines = (
                    view.precondition(results[index], liberal)[1:]
                    if index in results
                    else ["(no matrix, as an int has no bound)"]
                )
                yield from _annotation(point, point.before[1], lines)
            yield _statement(point, style)
        yield from whole.text(style)

    def json() -> dict[str, Any]:
        notes = [
            _place_json(points[i].span, "", points[i].before[1]) | {"blocks": matrices_json(r.matrices)}
            for i, r in results.items()
        ]
        return {**whole.json(), "annotations": notes}

    return evolve(whole, text=text, json=json)
