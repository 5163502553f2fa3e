"""The answers about types. They load no NumPy."""

from collections.abc import Iterator, Sequence
from typing import Any

from qlambda.api.terms import Term
from qlambda.api.typings import Typing
from qlambda.base.diagnostics import Diagnostic
from qlambda.console.answer import Answer
from qlambda.syntax.types import Type, show_type
from qlambda.views.report import diagnostic_json
from qlambda.views.style import Style


def typed(subject: str, type: Type, style: Style) -> str:
    return f"{subject} : {show_type(type, style.unicode_source)}"


def typed_latex(subject: str, type: Type) -> str:
    from qlambda.views.latex import math_text, math_type

    return f"{math_text(subject)} : {math_type(type)}"


def types(typings: Sequence[Typing], diagnostics: Sequence[Diagnostic] = (), remarks: Sequence[str] = ()) -> Answer:
    sound = [(name, type) for name, type in typings if type is not None]

    def text(style: Style) -> Iterator[str]:
        yield from remarks
        yield from (typed(name, type, style) for name, type in sound)

    def json() -> dict[str, Any]:
        listed = [{"name": name, "type": type and str(type)} for name, type in typings]
        report = {"ok": not diagnostics, "definitions": listed, "diagnostics": list(map(diagnostic_json, diagnostics))}
        return report | ({"remarks": list(remarks)} if remarks else {})

    return Answer(text, json, lambda: [typed_latex(*each) for each in sound], diagnostics=tuple(diagnostics))


def derivation(subject: Term, as_latex: bool = False) -> Answer:
    from qlambda.views.derivations import bussproofs, derivation_lines, fractions

    tree = subject.derivation()

    def text(style: Style) -> Iterator[str]:
        return iter([bussproofs(tree)]) if as_latex else derivation_lines(tree, style)

    return Answer(text, lambda: {"derivation": "\n".join(text(Style()))}, lambda: [fractions(tree)])
