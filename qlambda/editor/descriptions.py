"""What a name or a subterm of a document is: its type, its comment and where it comes from."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qlambda.base.diagnostics import abridge
from qlambda.base.source import NOWHERE, Span
from qlambda.checker.definitions import Definition, comment_above
from qlambda.checker.inspection import Inspection, Typed, inspected
from qlambda.editor.buffers import Buffer
from qlambda.modules.claims import closed_terms
from qlambda.modules.incremental import CheckedPart
from qlambda.modules.prelude import base_scope
from qlambda.syntax.declarations import Broken, Claim, Def
from qlambda.syntax.endings import with_an_ending
from qlambda.syntax.terms import Term, Var, bound_variables, children, patterns_over_children
from qlambda.syntax.types import ARROW, Type

_LONGEST_TYPE = 400
_BEFORE_A_BINDER = re.compile(r"\s*(?:let|and|def)(?: rec)?\s+(?:[<⟨(][^=]*)?")


class Description(NamedTuple):
    """What the editor shows of a name or a subterm. `span` is where it occurs, and `origin` where it is defined."""

    label: str
    type: Type | None
    comment: str = ""
    span: Span = NOWHERE
    origin: Span = NOWHERE

    @property
    def is_a_function(self) -> bool:
        return self.type is not None and self.type.head == ARROW

    @property
    def signature(self) -> str:
        return " : ".join(filter(None, [self.label, self.type_text()]))

    def type_text(self, length: int = _LONGEST_TYPE) -> str | None:
        return abridge(str(self.type), length) if self.type else None


def describe_definition(document: Buffer, name: str, definition: Definition) -> Description:
    """Describe a definition. One that has an error gets no type, unless it is annotated."""
    origin = document.moved(definition.span)
    known_type = None if definition.failed and not definition.scheme.skeleton.head else definition.type
    comment = definition.doc if origin is NOWHERE else comment_above(origin.source, origin.line)
    return Description(name, known_type, comment, origin=origin)


def describe_subterm(document: Buffer, part: CheckedPart, inspection: Inspection, typed: Typed) -> Description:
    """Describe a typed subterm. A variable gets the comment above its definition or its `let`."""

    def here(span: Span) -> Span:
        return document.moved(Span(part.extent.source, span.start, span.end))

    if typed.definition is not None:
        description = describe_definition(document, typed.name, typed.definition)
        return description._replace(type=description.type or inspection.type_of(typed), span=here(typed.span))
    span, origin = here(typed.span), here(typed.binder) if typed.binder else NOWHERE
    has_comment = typed.binder and _BEFORE_A_BINDER.fullmatch(origin.source.line(origin.line)[: origin.column - 1])
    comment = comment_above(origin.source, origin.line) if has_comment else ""
    return Description(typed.name or abridge(span.text), inspection.type_of(typed), comment, span, origin)


def inspections(part: CheckedPart, cut: int) -> Iterator[tuple[Def, Inspection]]:
    """Yield each definition of a part with the types of its subterms. A claim counts as one for each of its terms.

    A declaration that does not parse is read up to its error, and no further than the offset `cut`.
    """
    declaration, translation = part.declaration, part.module.translation
    if isinstance(declaration, Broken):
        declaration = with_an_ending(" " * part.extent.start + part.extent.source.text[part.extent.start : cut])
    declarations: Sequence[object] = [declaration] if translation.is_core else translation.readable
    if isinstance(declaration, Claim):
        declarations = [Def((Var("", NOWHERE),), (term,)) for term in closed_terms(declaration)]
    for candidate in declarations:
        if isinstance(candidate, Def) and (inspection := inspected(candidate, part.scope)):
            yield candidate, inspection


def in_scope_at(document: Buffer, offset: int) -> Iterator[tuple[Description, bool]]:
    """Yield a description of each name that is in scope at an offset, with whether it is local."""
    part, local = document.part_at(offset), {}
    if part is None:
        yield from (
            (describe_definition(document, name, definition), False)
            for name, definition in base_scope().definitions.items()
        )
    if part is None or not part.module.translation.is_core:
        return
    piece_offset, scope = offset - document.file.starts[part.extent.source], document.file.scope_at(part)
    is_at_the_margin = document.source.position(offset)[1] == 1
    if piece_offset > part.extent.end and is_at_the_margin and not isinstance(part.declaration, Broken):
        scope.include(part.brought)
    else:
        for declaration, inspection in inspections(part, piece_offset):
            binders = {typed.span: typed for typed in inspection.typed if typed.binder == typed.span}
            around = [
                name for body in declaration.bodies for name in _binders_around(body, min(piece_offset, body.span.end))
            ]
            for binder in [*declaration.names, *around] if declaration.recursive else around:
                if binder.span in binders:
                    local[binder.name] = describe_subterm(document, part, inspection, binders[binder.span])
    yield from ((description, True) for description in local.values())
    for name, definition in scope.definitions.items():
        if name not in local:
            yield describe_definition(document, name, definition), False
    yield from ((Description(name, None, "A type."), False) for name in scope.aliases)


def _binders_around(term: Term, offset: int) -> Iterator[Var]:
    """Yield the variables that are bound around an offset inside a term, outermost first."""

    def is_reached(child: Term) -> bool:
        return not child.span.source.text[offset : child.span.start].strip()

    while not term.span.source.text[term.span.end : offset].strip():
        inner = [pair for pair in zip(children(term), patterns_over_children(term), strict=True) if is_reached(pair[0])]
        if not inner:
            return
        term, patterns = inner[-1]
        yield from bound_variables(patterns)
