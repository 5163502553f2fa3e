"""What follows the name of a REPL command: its flags, and then its terms or other text."""

import re
from collections.abc import Sequence

from qlambda.api.session import Session
from qlambda.api.terms import Term
from qlambda.base.diagnostics import Diagnostic, abridge, did_you_mean, error, warning
from qlambda.base.source import Source, Span
from qlambda.syntax.lexer import tokenize

_FLAG = re.compile(r"(--[A-Za-z][\w-]*)(=|\s+|$)")
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*"|--.*')
_VALUE = re.compile(r"\s*(\S*)\s*")
_AS_COMMANDS = {"--length": ":length N", "--seed": ":seed S", "--kraus": ":kraus TERM", "--exact": ":exact TERM"}
"""The flags of the command line that are commands of their own here."""


class Arguments:
    """The arguments of one command, in a session.

    `flags` lists those that the command takes, as in `["--steps", "--up-to D"]`. They come before the rest, in any
    order. It is None if the text is not to be searched for flags at all.
    """

    def __init__(self, session: Session, command: str, flags: Sequence[str] | None, source: Source) -> None:
        self.session = session
        self._terms: list[Term] = []
        """The terms that the command has looked at."""
        self._takes_value = {flag.split()[0]: " " in flag for flag in flags or ()}
        self._given: dict[str, list[str]] = {}
        self.source = source
        """The text after the flags."""
        if flags is not None:
            self.source = self.part(self._without_flags(command, flags, source.text))

    def _without_flags(self, command: str, flags: Sequence[str], text: str) -> str:
        """Record the flags at the start of a text, and return the rest."""
        while match := _FLAG.match(text):
            flag, value = match[1], ""
            if flag not in self._takes_value:
                if "\n" in text:
                    break  # It is a comment before the term.
                raise error("usage", f"`:{command}` has no flag `{abridge(flag)}`", help=_advice_on(flag, flags))
            text = text[match.end() :]
            if self._takes_value[flag] and (following := _VALUE.match(text)):
                value, text = following[1], text[following.end() :]
            elif match[2] == "=":
                raise error("usage", f"`{flag}` takes no value")
            self._given.setdefault(flag, []).append(value)
        return text

    @property
    def warnings(self) -> list[Diagnostic]:
        """The warnings about the terms, and about a flag that follows one and so is a comment."""
        warnings = [each for term in self._terms for each in term.warnings]
        if not self._terms:
            return warnings
        for comment in _STRING_OR_COMMENT.finditer(self.text):
            if (match := _FLAG.match(comment[0])) and (flag := match[1]) in (*self._takes_value, *_AS_COMMANDS):
                advice = "write it before the term" if flag in self._takes_value else _advice_on(flag, ())
                span = Span(self.source, comment.start(), comment.start() + len(flag))
                warnings.append(warning("flag-in-comment", f"`{flag}` begins a comment here", span, help=advice))
        return warnings

    @property
    def text(self) -> str:
        return self.source.text

    def has(self, flag: str) -> bool:
        return flag in self._given

    def values(self, flag: str) -> list[str]:
        """List the value of a flag for each time that it is given."""
        return self._given.get(flag, [])

    def value(self, flag: str, default: str = "") -> str:
        """Return the last value that a flag is given."""
        return self._given.get(flag, [default])[-1]

    def part(self, text: str) -> Source:
        """Return some of the text as a source of its own."""
        return Source(self.source.name, text.strip())

    def term(self, text: str | None = None) -> Term:
        """Check the text, or this part of it, as a term. It consumes no live value."""
        self._terms.append(self.session.look_at(self.source if text is None else self.part(text)))
        return self._terms[-1]

    def terms(self, least: int, most: int) -> list[Term]:
        """Check the terms that `;` separates. There must be from `least` to `most` of them."""
        cuts = [token.start for token in tokenize(self.source) if token.kind == ";"]
        if not least <= len(cuts) + 1 <= most:
            alternative = f" or {most}" if most > least else ""
            message = f"this command takes {least} terms{alternative}, with `;` between them"
            raise error("usage", message, help="as in `:equiv \\q. H (H q) ; id` or `:wp H ; meas`")
        bounds = zip([0, *(cut + 1 for cut in cuts)], [*cuts, len(self.text)], strict=True)
        return [self.term(self.text[start:end]) for start, end in bounds]


def _advice_on(unknown: str, flags: Sequence[str]) -> str:
    if unknown in _AS_COMMANDS:
        return f"here that is the command `{_AS_COMMANDS[unknown]}`"
    listed = ", ".join(f"`{flag}`" for flag in flags) or "none"
    return did_you_mean(unknown, [flag.split()[0] for flag in flags]) or f"it takes {listed}"
