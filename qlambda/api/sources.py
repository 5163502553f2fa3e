"""The source text of a name in a REPL session, for `:source`."""

from qlambda.api.browsing import declaration_at, from_library
from qlambda.api.history import Entered, Loaded, without_prelude
from qlambda.api.session_state import Snapshot
from qlambda.api.transcripts import as_declaration
from qlambda.base.decoding import Disk
from qlambda.base.source import Source
from qlambda.checker.definitions import Definition
from qlambda.frontends.languages import declarations_in
from qlambda.syntax.declarations import type_names


def source_of_name(name: str, snapshot: Snapshot, disk: Disk) -> str | None:
    """Return the declaration of a definition, a claim or a type, in scope or else in the standard library."""
    state = snapshot.state
    if name in state.scope.definitions:
        return _source_of_definition(state.scope.definitions[name])
    if name in state.claims:
        return declaration_at(state.claims[name].written.name.span)
    if name in state.scope.aliases:
        sources = [
            step.source if isinstance(step, Entered) else _source_of_file(step, snapshot) for step in state.history
        ]
        sources[:0] = {
            each.span.source for each in without_prelude(state.scope).definitions.values() if each.constructor
        }
        texts = filter(None, (_type_declaration(name, source) for source in reversed(sources)))
        return next(texts, f"type {name} = {state.scope.aliases[name]}")
    if found := from_library(name, disk):
        module, definition = found
        return f"-- from `import {module}`\n{_source_of_definition(definition)}"
    return None


def _source_of_file(file: Loaded, snapshot: Snapshot) -> Source:
    return Source(file.path, snapshot.state.files[file].as_core_text())


def _source_of_definition(definition: Definition) -> str:
    """Return a definition's declaration. That of a file in another language is the whole file."""
    if definition.is_linear:
        return f"-- `{definition.name}` is a live value, from this entry:\n{definition.span.source.text}"
    if definition.is_live:
        return "let" + as_declaration(definition).removeprefix("def").rstrip()
    text = declaration_at(definition.span) or definition.span.source.text.rstrip()
    return text or f"-- `{definition.name}` is built in, and has no source. {definition.doc}"


def _type_declaration(name: str, source: Source) -> str | None:
    """Return the last declaration of a type name in a source, or None if it has none."""
    for declaration in reversed(list(declarations_in(source))):
        for binder in type_names(declaration):
            if binder.name == name:
                return declaration_at(binder.span)
    return None
