"""Each request about a checked document, answered in the protocol's types."""

import re
from collections.abc import Iterator

from lsprotocol import types as lsp

from qlambda.base.source import Span
from qlambda.editor.completions import completions_at
from qlambda.editor.cursor import describe_at
from qlambda.editor.descriptions import Description, describe_definition
from qlambda.editor.documents import Document
from qlambda.syntax.declarations import Claim, Import, type_names

_COMPLETION_KINDS = {
    "module": lsp.CompletionItemKind.Module,
    "function": lsp.CompletionItemKind.Function,
    "variable": lsp.CompletionItemKind.Variable,
    "keyword": lsp.CompletionItemKind.Keyword,
}


def hover(document: Document, params: lsp.HoverParams) -> lsp.Hover | None:
    if (description := describe_at(document, document.lines.offset(params.position))) is None:
        return None
    signature = description.signature
    if document.client.markdown_hover:
        kind, text = lsp.MarkupKind.Markdown, f"```qlambda\n{signature}\n```\n\n{_as_markdown(description.comment)}"
    else:
        kind, text = lsp.MarkupKind.PlainText, f"{signature}\n\n{description.comment}"
    return lsp.Hover(lsp.MarkupContent(kind, text.strip()), document.range(description.span))


def _as_markdown(comment: str) -> str:
    """Escape a comment for Markdown. It is plain text except for `code`, so a `*` or a `<` in it is not markup."""
    return re.sub(r"(`[^`]*`)|[\\*_<>\[\]#&~`]", lambda match: match[1] or f"\\{match[0]}", comment)


def definition(document: Document, params: lsp.DefinitionParams) -> lsp.Location | None:
    description = describe_at(document, document.lines.offset(params.position), prefers_name=True)
    return description and document.location(description.origin)


def completion(document: Document, params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    """Return the completions at a position: modules after `import`, symbols after a backslash, and else names."""
    offset = document.lines.offset(params.position)
    start, completions = completions_at(document, offset)
    word = document.lines.range(start, offset)
    return [
        lsp.CompletionItem(
            item.label,
            kind=_COMPLETION_KINDS.get(item.kind),
            detail=item.detail,
            documentation=item.comment or None,
            sort_text=None if item.rank is None else f"{item.rank}{item.label}",
            text_edit=lsp.TextEdit(word, item.detail or "") if item.kind == "symbol" else None,
        )
        for item in completions
    ]


def _definitions_between(document: Document, start: int, end: int) -> Iterator[tuple[Description, Span, bool]]:
    """Yield the user's definitions between two offsets, each with its extent and whether its type is written."""
    for part in document.file.parts:
        for defined in part.module.definitions:
            name = document.moved(defined.span)
            if start <= name.end and name.start <= end and (part.declaration or name.text == defined.name):
                description = describe_definition(document, defined.name, defined)._replace(span=name)
                is_written = defined.declared is not None or defined.constructor is not None
                yield (
                    description._replace(type=None) if defined.failed else description,
                    part.extent if part.declaration else name,
                    is_written,
                )


def inlay_hints(document: Document, params: lsp.InlayHintParams) -> list[lsp.InlayHint]:
    """Return a hint with the inferred type after each definition that has no annotation."""
    definitions = _definitions_between(document, *map(document.lines.offset, (params.range.start, params.range.end)))
    return [
        lsp.InlayHint(
            document.range(description.span).end,
            f": {description.type_text(80)}",
            lsp.InlayHintKind.Type,
            padding_left=True,
        )
        for description, _, is_written in definitions
        if description.type and not is_written
    ]


def outline(
    document: Document, params: lsp.DocumentSymbolParams
) -> list[lsp.DocumentSymbol] | list[lsp.SymbolInformation]:
    """Return the imports, types, definitions and claims, in the form of symbol that the client reads."""
    symbols = _symbols(document)
    if document.client.hierarchical_symbols:
        return symbols
    return [
        lsp.SymbolInformation(lsp.Location(document.uri, symbol.range), symbol.name, symbol.kind) for symbol in symbols
    ]


def _symbols(document: Document) -> list[lsp.DocumentSymbol]:
    """Return a symbol for each declared name, in the order of the text."""
    kinds = lsp.SymbolKind
    type_kind = kinds.Struct if kinds.Struct in document.client.symbol_kinds else kinds.Class
    rows = [
        (
            description.span,
            extent,
            kinds.Function if description.is_a_function else kinds.Constant,
            description.type_text(),
        )
        for description, extent, _ in _definitions_between(document, 0, len(document.lines.text))
    ]
    for part in document.file.parts:
        rows += [(name.span, part.extent, type_kind, None) for name in type_names(part.declaration)]
        if isinstance(part.declaration, Claim):
            rows.append((part.declaration.name.span, part.extent, kinds.Property, "claim"))
        elif isinstance(part.declaration, Import):
            rows.append((part.declaration.span, part.extent, kinds.Module, None))
    return [
        lsp.DocumentSymbol(name.text, kind, document.range(extent), document.range(name), detail)
        for name, extent, kind, detail in sorted(rows, key=lambda row: document.moved(row[0]).start)
    ]


def quick_fixes(document: Document, params: lsp.CodeActionParams) -> list[lsp.CodeAction]:
    """Return the fixes of all diagnostics on the requested lines, since the cursor is seldom on the exact token."""
    return [
        lsp.CodeAction(
            diagnostic.help,
            lsp.CodeActionKind.QuickFix,
            [shown],
            is_preferred=(document.client.preferred_actions and not fix.is_a_guess) or None,
            edit=lsp.WorkspaceEdit({document.uri: [lsp.TextEdit(document.range(fix.span), fix.text)]}),
        )
        for shown, diagnostic in document.diagnostics()
        if (fix := document.fix_for(diagnostic))
        and shown.range.start.line <= params.range.end.line
        and params.range.start.line <= shown.range.end.line
    ]


def claim_names(document: Document) -> list[Span]:
    """Return the span of each claim's name."""
    parts = document.file.parts
    whole = parts[0].module.translation.declarations if parts else ()
    declarations = [*whole, *(part.declaration for part in parts)]
    return [document.moved(declaration.name.span) for declaration in declarations if isinstance(declaration, Claim)]
