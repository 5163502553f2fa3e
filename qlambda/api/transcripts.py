"""The definitions of a REPL session as the text of one file, for `:save`."""

import os
from collections.abc import Iterable, Iterator, Sequence
from textwrap import dedent

from qlambda.api.history import Entered, Loaded, quoted_names, without_prelude
from qlambda.api.session_state import LAST_VALUE, Snapshot
from qlambda.base.decoding import Disk
from qlambda.base.diagnostics import Diagnostic, error
from qlambda.base.source import Source
from qlambda.checker.definitions import Definition
from qlambda.checker.dependencies import dependencies
from qlambda.frontends.languages import declarations_in, language_by_ending
from qlambda.modules.linking import definition_of
from qlambda.modules.loader import Loader
from qlambda.syntax.declarations import Alias, Data, Def, Import
from qlambda.syntax.printer import show_program
from qlambda.syntax.substitution import transform
from qlambda.syntax.terms import Global, Term, Var, subterms


def transcript(snapshot: Snapshot, path: str, disk: Disk) -> tuple[str, list[str]]:
    """Return a file that defines what a session does, and remarks on what it lacks. It is checked as if at `path`.

    It has the loaded files and the entered declarations in their order, except those that nothing uses any more. A live
    value becomes a `def` if it can be used twice, and is otherwise left out.
    """
    if language_by_ending(path) not in (None, "qlam"):
        raise error("usage", f"{path} would be read as another language", help="give it the ending .qlam")
    scope = snapshot.state.scope
    live = [each for each in without_prelude(scope).definitions.values() if each.is_live and each.name != LAST_VALUE]
    values = [value for value in live if not value.is_linear and not _uses_a_hidden_definition(value, snapshot)]
    used = _sources_in_use(snapshot)
    declarations = list(_declarations(snapshot, used))
    text = _joined([*declarations, *_not_yet_saved(values, snapshot, used)])
    if errors := _errors(text, path, disk):  # A function from another language may have no text in this one.
        text, values = _joined(declarations), []
        errors = _errors(text, path, disk)
    if not text:
        raise error("usage", "there are no definitions to save")
    if errors:
        advice = "save it beside the files that it imports" if errors[0].code == "missing-module" else ""
        raise error("usage", f"{path} was not written, because it would not load: {errors[0].message}", help=advice)
    left_out = [value.name for value in live if value not in values and value not in snapshot.state.consumed]
    return text, [f"note: these live values cannot be saved: {quoted_names(left_out)}"] if left_out else []


def _joined(declarations: Iterable[str]) -> str:
    return "\n".join(dedent(text).strip("\n") + "\n" for text in declarations)


def _errors(text: str, path: str, disk: Disk) -> Sequence[Diagnostic]:
    return Loader(helps=False, disk=disk).load(Source(path, text), os.path.dirname(path)).diagnostics


def _declarations(snapshot: Snapshot, used: set[Source]) -> Iterator[str]:
    """Yield the text of each step of the history that still matters, after the live values that it mentions."""
    history = snapshot.state.history
    for index, step in enumerate(history):
        if isinstance(step, Loaded):
            if not _is_loaded_again(step, history[index + 1 :], used):
                yield snapshot.state.files[step].as_core_text()
        elif step.source in used or any(
            isinstance(each, Import | Data | Alias) for each in declarations_in(step.source)
        ):
            yield from map(as_declaration, step.live.values())
            yield step.source.text


def _is_loaded_again(file: Loaded, later: Sequence[Loaded | Entered], used: set[Source]) -> bool:
    """Whether a file is loaded again before any entry that could need it."""
    for step in later:
        if step == file or (isinstance(step, Entered) and step.source in used):
            return step == file
    return False


def _sources_in_use(snapshot: Snapshot) -> set[Source]:
    """Return the sources of the definitions and claims in scope, and of all the definitions that those use."""
    state = snapshot.state
    roots = [*without_prelude(state.scope).definitions.values()]
    roots += [part for claim in state.claims.values() for part in claim.parts]
    found = dependencies(roots, lambda definition: not definition.span.source.is_library)
    return {definition.span.source for definition in found}


def _not_yet_saved(values: Sequence[Definition], snapshot: Snapshot, used: set[Source]) -> Iterator[str]:
    """Yield a `def` for each live value, unless a saved entry mentions it and so has put it in the file."""
    entries = [step for step in snapshot.state.history if isinstance(step, Entered) and step.source in used]
    saved = {value for step in entries for value in step.live.values()}
    return (as_declaration(value) for value in values if value not in saved)


def _term_of(value: Definition) -> Term:
    """Return a live value as a term, with the other live values that it mentions written out."""

    def written_out(term: Term) -> Term:
        return _term_of(definition_of(term)) if isinstance(term, Global) and definition_of(term).is_live else term

    return transform(value.live_term(), written_out)


def _uses_a_hidden_definition(value: Definition, snapshot: Snapshot) -> bool:
    """Whether a live function calls a definition whose name has another meaning by now."""
    called = (definition_of(term) for term in subterms(_term_of(value)) if isinstance(term, Global))
    in_scope = snapshot.state.scope.definitions
    return any(
        each.name not in in_scope or in_scope[each.name].span.source.text != each.span.source.text for each in called
    )


def as_declaration(value: Definition) -> str:
    """Return a `def` for a live value."""
    return show_program([Def((Var(value.name, value.span),), (_term_of(value),))])
