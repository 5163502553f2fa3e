"""Finding what the cursor is on, for hover and for go to definition."""

import re
from itertools import islice
from pathlib import Path

from qlambda.base.source import NOWHERE, Source, Span
from qlambda.checker.definitions import comment_above, heading_of
from qlambda.editor.buffers import Buffer
from qlambda.editor.descriptions import Description, describe_definition, describe_subterm, inspections
from qlambda.modules.incremental import CheckedPart
from qlambda.modules.library import library_modules, library_source
from qlambda.syntax.declarations import Broken, Claim, Def, Import, type_names
from qlambda.syntax.lexer import NAME, Token, tokenize
from qlambda.syntax.types import BASE_TYPES, LIST, DataType

_COMMENT = re.compile(r'//.*|/\*[\s\S]*?\*/|"[^"\n]*"')
_ROUTINE = re.compile(r"\b(?:gate|def|proc)\b[^{;]*\{[^}]*\}")


def describe_at(document: Buffer, offset: int, prefers_name: bool = False) -> Description | None:
    """Describe the smallest name or subterm at an offset, or return None.

    Between two tokens the later one counts, unless `prefers_name` is set and the earlier one is a name.
    """
    part, token = document.part_at(offset), _token_at(document.source, offset, prefers_name)
    if part is None or token is None:
        return None
    span = Span(document.source, token.start, token.end)
    for index, definition in enumerate(part.module.definitions if part.declaration else ()):
        if document.moved(definition.span) == span:
            description = describe_definition(document, token.text, definition)._replace(span=span)
            if description.type is None:
                for _, inspection in inspections(part, part.extent.end):
                    description = description._replace(type=next(islice(inspection.printed, index, None), None))
            return description
    if not part.module.translation.is_core:
        return (
            _describe_translated_variable(document, document.file.last_sound or part, span)
            if token.kind is NAME
            else None
        )
    subterm = _describe_smallest_subterm(document, part, span)
    if (
        token.kind is NAME
        and not (subterm and subterm.span == span)
        and (named := _describe_name(document, part, token.text))
    ):
        return named._replace(span=span)
    return subterm


def _token_at(source: Source, offset: int, prefers_name: bool) -> Token | None:
    """Return the token that touches an offset, with its position in the whole text. Only that line is lexed."""
    number, column = source.position(offset)
    start, at = offset - column + 1, column - 1
    tokens = [
        candidate
        for candidate in tokenize(Source("", source.line(number)))[:-1]
        if candidate.start <= at <= candidate.end
    ]
    token = next(
        (candidate for candidate in tokens if candidate.kind is NAME and prefers_name), tokens[-1] if tokens else None
    )
    return token._replace(start=start + token.start, end=start + token.end) if token else None


def _describe_smallest_subterm(document: Buffer, part: CheckedPart, span: Span) -> Description | None:
    offset = span.start - document.file.starts[part.extent.source]
    for _, inspection in inspections(part, part.extent.end):
        # Syntactic sugar gives one span to several nodes, and the last of those is the one that was written.
        around = [typed for typed in reversed(inspection.typed) if typed.span.start <= offset < typed.span.end]
        if around:
            return describe_subterm(
                document, part, inspection, min(around, key=lambda typed: typed.span.end - typed.span.start)
            )
    return None


def _describe_translated_variable(document: Buffer, part: CheckedPart, span: Span) -> Description | None:
    """Describe a name in a file of another language, by the nearest subterm of that name in its translation.

    A translation keeps names, but has only the spans of whole statements.
    """
    name, text, is_qasm = span.text, document.source.text, part.module.translation.language == "qasm"
    index = re.match(r"\[(\d+)\]", text[span.end : span.end + 20])
    spellings = [name, *(f"{name}{joint}{index[1] if index else 0}" for joint in ("", "_"))]
    candidates = [
        (typed.name.rstrip("'") != name, _distance(typed.span, span), declaration, inspection, typed)
        for declaration, inspection in inspections(part, 0)
        for typed in inspection.typed
        if typed.name.rstrip("'") in spellings or (is_qasm and typed.definition and typed.name.lower() == name)
    ]
    if not candidates or not _first_mention(name, _blanked(_COMMENT, text)[: span.end], span.start):
        return None
    is_respelled, _, declaration, inspection, typed = min(candidates, key=lambda candidate: candidate[:2])
    description, enclosing = describe_subterm(document, part, inspection, typed), declaration.names[0]
    if typed.definition and typed.definition.span is NOWHERE:
        return description._replace(label=name, span=span)
    if typed.definition or (typed.binder and typed.binder.text == name and declaration.recursive):
        start = (typed.definition.span if typed.definition else typed.binder or span).start
    else:
        start, text = (0, _blanked(_ROUTINE, text)) if enclosing.name == "main" else (enclosing.span.start, text)
    first = _first_mention(name, _blanked(_COMMENT, text), start)
    label = name
    if is_respelled and not typed.definition:  # The translation has a variable for each element of a register.
        label += index[0] if index else "[i]"
    return Description(label, description.type, "", span, Span(document.source, *first.span()) if first else NOWHERE)


def _distance(first: Span, second: Span) -> int:
    return max(first.start - second.end, second.start - first.end, 0)


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    """Replace each match with as many spaces, so that offsets stay the same."""
    return pattern.sub(lambda match: " " * len(match[0]), text)


def _first_mention(name: str, text: str, start: int) -> re.Match[str] | None:
    return re.compile(rf"(?<!\w){re.escape(name)}(?!\w)").search(text, start)


def _describe_name(document: Buffer, part: CheckedPart, name: str) -> Description | None:
    """Describe a name that is no subterm: a module, claim, constructor or type, or one in text that does not parse."""
    if isinstance(part.declaration, Import):
        return _describe_module(part, name)
    if isinstance(part.declaration, Claim) and name == part.declaration.name.name:
        origin = document.moved(part.declaration.name.span)
        return Description(f"claim {name}", None, comment_above(origin.source, origin.line), origin=origin)
    if name in (*BASE_TYPES, LIST):
        return Description(name, None, "A built-in type.")
    scope = document.file.scope_at(part)
    if not isinstance(part.declaration, Def | Broken):
        scope.include(part.brought)
    if not (aliased := scope.aliases.get(name)):
        return describe_definition(document, name, scope.definitions[name]) if name in scope.definitions else None
    earlier = document.file.parts[: document.file.parts.index(part) + 1]
    written = [
        declared.span for other in earlier for declared in type_names(other.declaration) if declared.name == name
    ]
    origin, head = document.moved(written[-1]) if written else NOWHERE, aliased.head
    label = f"type {name} = {aliased}"
    if isinstance(head, DataType) and head.name == name:
        label = " ".join(["data", name, *head.parameters])
    return Description(label, None, comment_above(origin.source, origin.line), origin=origin)


def _describe_module(part: CheckedPart, name: str) -> Description | None:
    source = next((source for path, source in part.loader.files.items() if Path(path).stem == name), None)
    if source is None and name not in library_modules():
        return None
    source = source or library_source(name)
    return Description(f"import {name}", None, heading_of(source), origin=Span(source, 0, 0))
