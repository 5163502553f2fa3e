"""The answers about meaning: denotations, equivalence and preconditions."""

from collections.abc import Callable
from typing import Any

from qlambda.api.denotations import Denotation, denote_on
from qlambda.api.terms import Term
from qlambda.base.diagnostics import error
from qlambda.base.source import Source
from qlambda.console.answer import Answer
from qlambda.console.runs import complex_json
from qlambda.denotation.blocks import Block
from qlambda.denotation.instances import Instance
from qlambda.denotation.maps import Map
from qlambda.quantum.kernels.narrow import Array
from qlambda.syntax.lexer import END
from qlambda.syntax.parser import Parser
from qlambda.syntax.types import show_type
from qlambda.views.denotations import DenotationView
from qlambda.views.latex import math_type
from qlambda.views.numbers import LATEX, notation_of, show_probability
from qlambda.views.style import Style

_BYTES_A_JSON_NUMBER = 200


def _answer(
    lines: Callable[[DenotationView], list[str]],
    json: Callable[[], dict[str, Any]],
    instance: Instance,
    is_false: bool = False,
) -> Answer:
    """An answer that says so if an open type was taken to be `qbit`."""

    def text(style: Style) -> list[str]:
        type = show_type(instance.definition.type, style.unicode_source)
        note = [f"note: open types are taken to be qbit, which gives {type}"] * instance.defaulted
        return note + lines(DenotationView(notation_of(style)))

    def latex() -> list[str]:
        view = DenotationView(LATEX)
        return [view.words("open types are taken to be qbit")] * instance.defaulted + lines(view)

    return Answer(text, lambda: json() | {"defaulted": instance.defaulted}, latex, is_false=is_false)


def _block_json(block: Block, form: str) -> dict[str, Any]:
    rows, columns = block.shape
    block._limits.reserve(_BYTES_A_JSON_NUMBER * (rows * columns) ** 2, f"a matrix of {rows * columns:,} rows as JSON")
    report = {"input": block.input, "output": block.output, "matrix": complex_json(block.matrix)}
    if form == "kraus":
        report["kraus"] = list(map(complex_json, block.kraus))
    if form == "superoperator":
        report["superoperator"] = complex_json(block.superoperator)
    return report


def map_json(map: Map, form: str = "") -> dict[str, Any]:
    return {"blocks": [_block_json(block, form) for block in map.blocks], "unfinished": map.unfinished}


def as_matrix(source: Source) -> list[list[complex]] | None:
    """The matrix that `--input` spells, or None if it is a term. No input is a list, so the two cannot be confused."""
    parser = Parser(source)
    if parser.token.kind != "[":
        return None
    rows = parser.matrix()
    parser.expect(END, "of the matrix")
    return list(map(list, rows))


def applied(term: Term, given: Source, tolerance: float) -> tuple[Denotation, Map]:
    matrix = as_matrix(given)
    if matrix is None:
        return denote_on(term._definition, term._module.subject(given), term._setting, tolerance)
    denotation = term.denote(tolerance)
    return denotation, denotation._applied(matrix)


def denotation(term: Term, tolerance: float, form: str = "", given: Source | None = None) -> Answer:
    if given is None:
        meaning = term.denote(tolerance)
        map = meaning._map
    else:
        meaning, map = applied(term, given, tolerance)
    answer = _answer(
        lambda view: view.map(map, form), lambda: {"type": str(meaning.type), **map_json(map, form)}, meaning._instance
    )
    assert answer.latex is not None
    latex = answer.latex
    return Answer(
        lambda style: [show_type(meaning.type, style.unicode_source), *answer.text(style)],
        answer.json,
        lambda: [math_type(meaning.type), *latex()],
    )


def _undecided(what: str, unfinished: float, json: Callable[[], dict[str, Any]]) -> Answer:
    message = f"cannot decide {what}: probability {show_probability(unfinished)} is unfinished"
    failure = error("undecided", message, help="lower --tolerance, or raise --max-steps")
    return Answer(lambda style: [], json, diagnostics=failure.diagnostics)


def _vector_json(state: Array | None) -> Any:
    return None if state is None else complex_json(state)


def equivalence(first: Term, second: Term, tolerance: float) -> Answer:
    verdict, instance = first._equiv(second, tolerance)

    def json() -> dict[str, Any]:
        report: dict[str, Any] = {
            "equivalent": verdict.equivalent,
            "distance": verdict.distance,
            "unfinished": verdict.unfinished,
            "witness": None,
        }
        if (witness := verdict.witness) is not None:
            states = witness.observation
            report["witness"] = {
                "input": witness.input,
                "state": _vector_json(witness.state),
                "output": witness.output,
                "observation": complex_json(states.T),
                "probabilities": witness.probabilities,
            }
        return report

    if verdict.equivalent is None:
        return _undecided("whether the terms are equivalent", verdict.unfinished, json)
    return _answer(lambda view: view.equivalence(verdict), json, instance, not verdict.equivalent)


def matrices_json(matrices: dict[str | None, Array]) -> list[dict[str, Any]]:
    return [{"input": input, "matrix": complex_json(matrix)} for input, matrix in matrices.items()]


def precondition(term: Term, post: Term, pre: Term | None, liberal: bool, tolerance: float) -> Answer:
    result, instance = term._wp(post, pre, liberal, tolerance)

    def json() -> dict[str, Any]:
        broken = result.counterexample
        witness = broken and {
            "input": broken.input,
            "state": complex_json(broken.state),
            "probabilities": broken.probabilities,
        }
        return {
            "blocks": matrices_json(result.matrices),
            "holds": result.holds,
            "unfinished": result.unfinished,
            "witness": witness,
        }

    if pre is not None and result.holds is None:
        return _undecided("whether the triple holds", result.unfinished, json)
    return _answer(lambda view: view.precondition(result, liberal), json, instance, result.holds is False)
