"""The answers about types. They load no NumPy."""

from collections.abc import Iterator, Sequence
from typing import Any

from qlambda.base.diagnostics import Diagnostic
from qlambda.checker.scope import Definition
from qlambda.console.answer import Answer
from qlambda.syntax.types import Type, show_type
from qlambda.views.report import diagnostic_json
from qlambda.views.style import Style


def typed(subject: str, type: Type, style: Style) -> str:
    return f"{subject} : {show_type(type, style.unicode_source)}"


def typed_latex(subject: str, type: Type) -> str:
    from qlambda.views.latex import math_text, math_type

    return f"{math_text(subject)} : {math_type(type)}"


def types(
    definitions: Sequence[Definition], diagnostics: Sequence[Diagnostic] = (), remarks: Sequence[str] = ()
) -> Answer:
    sound = [definition for definition in definitions if not definition.failed]

    def text(style: Style) -> Iterator[str]:
        yield from remarks
        yield from (typed(definition.name, definition.type, style) for definition in sound)

    def json() -> dict[str, Any]:
        listed = [{"name": d.name, "type": None if d.failed else str(d.type)} for d in definitions]
        report = {"ok": not diagnostics, "definitions": listed, "diagnostics": list(map(diagnostic_json, diagnostics))}
        return report | ({"remarks": list(remarks)} if remarks else {})

    return Answer(text, json, lambda: [typed_latex(d.name, d.type) for d in sound], diagnostics=tuple(diagnostics))


def derivation(subject: Definition, as_latex: bool = False) -> Answer:
    from qlambda.checker.derivation import derive
    from qlambda.views.derivations import bussproofs, derivation_lines, fractions

    tree = derive(subject)

    def text(style: Style) -> Iterator[str]:
        return iter([bussproofs(tree)]) if as_latex else derivation_lines(tree, style)

    return Answer(text, lambda: {"derivation": "\n".join(text(Style()))}, lambda: [fractions(tree)])
