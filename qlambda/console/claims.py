"""The answers about claims."""

from collections.abc import Iterator, Sequence
from typing import Any

from qlambda.api.claims import Verdict
from qlambda.base.source import NOWHERE
from qlambda.console.answer import Answer
from qlambda.views.denotations import DenotationView
from qlambda.views.json_forms import witness_json
from qlambda.views.numbers import LATEX, notation_of
from qlambda.views.report import diagnostic_json
from qlambda.views.style import Style

_WORDS = {True: "holds", False: "fails", None: "undecided"}


def _lines(verdict: Verdict, view: DenotationView) -> Iterator[str]:
    yield view.prose(f"{verdict.name}: {_WORDS[verdict.holds]} {verdict.scope}".rstrip())
    if verdict.witness is not None:
        yield from view.any_witness(verdict.witness)
    notes = list(verdict.remarks)
    if (reason := verdict.reason) is not None:
        notes += [
            f"{reason.span!r}: " * (reason.span is not NOWHERE) + reason.message,
            *[f"help: {reason.help}"] * bool(reason.help),
        ]
    yield from (f"  {view.prose(note)}" for note in notes)


def _json(verdict: Verdict) -> dict[str, Any]:
    return {
        "name": verdict.name,
        "holds": verdict.holds,
        "size": verdict.size,
        "witness": verdict.witness and witness_json(verdict.witness),
        "reason": verdict.reason and diagnostic_json(verdict.reason),
        "remarks": verdict.remarks,
    }


def verdicts(found: Sequence[Verdict], files: Sequence[str] = ()) -> Answer:
    """`files` has that of each claim, for the JSON."""

    def text(style: Style) -> list[str]:
        return [line for verdict in found for line in _lines(verdict, DenotationView(notation_of(style)))]

    return Answer(
        text,
        lambda: {"claims": [_json(verdict) | {"file": file} for verdict, file in zip(found, files, strict=True)]},
        lambda: [line for verdict in found for line in _lines(verdict, DenotationView(LATEX))],
    )
