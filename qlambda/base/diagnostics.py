"""Errors as data. `qlambda.views.report` lays them out."""

from collections.abc import Iterable
from enum import StrEnum

from attrs import evolve, field, frozen

from qlambda.base.error_codes import CODES, WARNINGS
from qlambda.base.source import NOWHERE, Span, harmless
from qlambda.base.spelling import nearest


@frozen
class _Located:
    """A message attached to a source span. Its `file`, `line` and `column` are None if it has no location."""

    message: str
    span: Span

    @property
    def file(self) -> str | None:
        return None if self.span is NOWHERE else self.span.source.name

    @property
    def line(self) -> int | None:
        return None if self.span is NOWHERE else self.span.line

    @property
    def column(self) -> int | None:
        return None if self.span is NOWHERE else self.span.column


@frozen
class Note(_Located):
    """A secondary message, at another source location, that helps to explain a diagnostic."""


@frozen
class Edit:
    """A suggested replacement for the text of a span. At `NOWHERE`, it is a new line above all declarations."""

    span: Span
    text: str
    is_a_guess: bool = False
    """Whether the edit may not be what was meant. Its help is then a question, and is useless if the edit fails."""


class Remedy(StrEnum):
    """A help text that a caller may need to recognise and reword. `error` records it in `Diagnostic.remedy`."""

    GIVE_A_LENGTH = "give every list a length with `--length N` or `:length N`"
    SHORTER_LISTS = "give a smaller --length"


@frozen
class Diagnostic(_Located):
    """One error or warning, with a stable code, a message and a source location."""

    code: str
    label: str = ""
    notes: tuple[Note, ...] = ()
    help: str = ""
    edit: Edit | None = None
    """The change that the help suggests, for an editor to apply."""
    remedy: Remedy | None = field(default=None, repr=False)
    """The remedy that the help offers, so that code need not inspect the text of the help."""

    @property
    def severity(self) -> str:
        return "warning" if self.code in WARNINGS else "error"

    def __str__(self) -> str:
        location = "" if self.span is NOWHERE else f"{self.span!r}: "
        return harmless(f"{location}{self.severity}[{self.code}]: {self.message}")


class QLambdaError(Exception):
    """The exception for every failure: a refused program, an unreadable file, a run-time error or an exceeded limit."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


def error(
    code: str,
    message: str,
    span: Span = NOWHERE,
    *,
    label: str = "",
    notes: Iterable[Note] = (),
    help: str = "",
    edit: Edit | None = None,
) -> QLambdaError:
    """Return an exception that holds one diagnostic. Notes without a source location are left out."""
    assert code in CODES, code
    located_notes = tuple(note for note in notes if note.span is not NOWHERE)
    remedy = help if isinstance(help, Remedy) else None
    return QLambdaError([Diagnostic(message, span, code, label, located_notes, str(help), edit, remedy)])


def internal(what: str) -> QLambdaError:
    """Return the error for a failed self-check, which is a bug in qlambda."""
    return error("internal", f"qlambda has a bug: {what}", help="please report it, with the program")


def undecided(claim: str, reason: str, span: Span = NOWHERE, *, help: str = "") -> Diagnostic:
    """Return the diagnostic for a claim that was neither proved nor refuted."""
    return error("undecided", f"cannot decide whether {claim}: {reason}", span, help=help).diagnostics[0]


def warning(
    code: str, message: str, span: Span, *, notes: Iterable[Note] = (), help: str = "", edit: Edit | None = None
) -> Diagnostic:
    assert code in WARNINGS, code
    return Diagnostic(message, span, code, "", tuple(notes), help, edit)


def is_limit(diagnostic: Diagnostic) -> bool:
    """Whether an error says that some limit was reached, and so says nothing about the program's meaning."""
    return diagnostic.code.endswith("-limit")


def with_default_span(failure: QLambdaError, span: Span) -> QLambdaError:
    """Return the same failure, with `span` given to each diagnostic that has no location."""
    return QLambdaError(
        evolve(diagnostic, span=span) if diagnostic.span is NOWHERE else diagnostic
        for diagnostic in failure.diagnostics
    )


def exit_status(diagnostics: Iterable[Diagnostic]) -> int:
    return max((CODES[diagnostic.code].status for diagnostic in diagnostics), default=0)


def abridge(text: str, length: int = 60) -> str:
    """Return `text` on one line, cut short enough to quote in a message."""
    line = " ".join(text[: 8 * length].split())
    return line if len(line) <= length else line[: length - 3] + "..."


def count_of(number: int, noun: str) -> str:
    """Return a number with its noun in the singular or the plural, such as "2 qubits"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def did_you_mean(name: str, candidates: Iterable[str]) -> str:
    """Return a help text that suggests the candidate nearest to `name`, or "" if none is near."""
    near = nearest(name, candidates)
    return f"did you mean `{near}`?" if near else ""


def unknown(code: str, message: str, span: Span, candidates: Iterable[str], otherwise: str = "") -> QLambdaError:
    """Return the error for the unknown name at `span`.

    If a candidate is spelt similarly, the error suggests it as an edit. If not, its help is `otherwise`.
    """
    if (near := nearest(span.text, candidates)) is None:
        return error(code, message, span, help=otherwise)
    return error(code, message, span, help=f"did you mean `{near}`?", edit=Edit(span, near, is_a_guess=True))
