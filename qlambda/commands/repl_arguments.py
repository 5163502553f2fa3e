"""What follows the name of a REPL command: its flags, and its terms or other text."""

import re
from collections.abc import Sequence

from qlambda.api.session import Session
from qlambda.api.terms import Term
from qlambda.base.diagnostics import abridge, did_you_mean, error
from qlambda.base.source import Source
from qlambda.syntax.lexer import tokenize

_FLAG = re.compile(r"(--[A-Za-z][\w-]*)(=|\s+|$)")
_UP_TO_A_FLAG = re.compile(r'(?:"(?:[^"\\]|\\.)*"|(?!(?<!\S)--).)*')
"""The text before the first word that begins with `--` and is not in a string."""
_VALUE = re.compile(r"\s*(\S*)\s*")
_AS_COMMANDS = {"--length": ":length N", "--seed": ":seed S", "--kraus": ":kraus TERM", "--exact": ":exact TERM"}
"""The flags of the command line that are commands of their own here."""


class Arguments:
    """The arguments of one command, in a session.

    `flags` lists those that the command takes, as in `["--steps", "--up-to D"]`. They come in any order. As `--`
    also begins a comment, one that follows other text counts only in an entry of one line. `flags` is None if
    the text is not to be searched for flags at all.
    """

    def __init__(self, session: Session, command: str, flags: Sequence[str] | None, source: Source) -> None:
        self.session = session
        self.checked_terms: list[Term] = []
        """The terms that the command has looked at, whose warnings are reported with its answer."""
        self._entry = source.name
        self._given: dict[str, list[str]] = {}
        self.source = source if flags is None else self.part(self._without_flags(command, flags, source.text))
        """The text without the flags."""

    def _without_flags(self, command: str, flags: Sequence[str], text: str) -> str:
        """Record the flags in a text, and return the rest."""
        takes_value, kept = {flag.split()[0]: " " in flag for flag in flags}, ""
        is_one_line = "\n" not in text
        while True:
            if is_one_line and (before := _UP_TO_A_FLAG.match(text)):
                kept, text = kept + before[0], text[before.end() :]
            if not (match := _FLAG.match(text)):
                return kept + text
            flag, value = match[1], ""
            if flag not in takes_value:
                if not is_one_line or (kept and flag not in _AS_COMMANDS):
                    return kept + text  # It is a comment.
                raise error("usage", f"`:{command}` has no flag `{abridge(flag)}`", help=_advice_on(flag, flags))
            text = text[match.end() :]
            if takes_value[flag] and (following := _VALUE.match(text)):
                value, text = following[1], text[following.end() :]
            elif match[2] == "=":
                raise error("usage", f"`{flag}` takes no value")
            self._given.setdefault(flag, []).append(value)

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
        return Source(self._entry, text.strip())

    def term(self, text: str | None = None) -> Term:
        """Check the text, or this part of it, as a term. It consumes no live value."""
        self.checked_terms.append(self.session.look_at(self.source if text is None else self.part(text)))
        return self.checked_terms[-1]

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
