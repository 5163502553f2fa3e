"""The pattern language of `habits.py`: patterns that match tokens, and templates that build replacements.

Tokens that touch in a pattern must touch in the text too. `a¦b` matches either word, and a leading `^ ` matches the
start of a line. A hole is `$` and its kind. A digit tells two holes of one kind apart, as in `$term2`.

    name     one name
    head     one name that is not an argument
    culprit  one name that is spelt like the text that the diagnostic points at
    string   one string literal
    atom     a name, a numeral or a bracketed group
    call     one or more atoms side by side
    factors  calls joined by multiplicative operators
    sum      calls joined by any arithmetic operators
    cond     sums joined by comparisons or negated
    conj     conditions joined by conjunctions or `xor`
    commas   sums and equations joined by commas
    type     atoms joined by type operators
    term     tokens up to a comma, a `;` or a keyword that belongs to an enclosing construct
    items    tokens up to the enclosing closing bracket
    line     the rest of the line
    any      as few tokens as let the rest of the pattern match
    error    exactly the tokens that the diagnostic points at
    break    no tokens, at the start of a line
    end      no tokens, at the end of the text

In a template, `($x)` keeps its brackets only if it needs them, and `$x...` writes comma-separated items as curried
arguments.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from qlambda.base.source import Source
from qlambda.syntax.cursor import CLOSERS
from qlambda.syntax.lexer import END, NAME, NUMBER, STRING, TYPE_VARIABLE, Token, joined, tokenize
from qlambda.syntax.pasted_latex import read_tokens
from qlambda.syntax.term_parser import INFIX_WORDS

_HOLE = re.compile(r"(\$[a-z]+\d?)")
_FACTORS = frozenset({"*", "/", "%", "⊗", "div", "mod"})
_SUM = _FACTORS | {"+", "-", "^", "::"}
_COMPARISON = _SUM | {"==", "!=", "/=", "<>", "<", ">", "<=", ">=", "lt", "le", "!", "~", "¬"}
_JOINERS = {
    "call": frozenset[str](),
    "factors": _FACTORS,
    "sum": _SUM,
    "cond": _COMPARISON,
    "conj": _COMPARISON | {"&&", "&", "∧", "and", "xor"},
    "commas": _SUM | {"==", "!=", ","},
    "type": frozenset({"!", "*", "+", "-", "^", "⊗", "⊕", "⊸", "⊤"}),
}
_INFIX_WORDS = INFIX_WORDS | frozenset({"and", "or", "xor", "of", "for", "is", "return"})
_TWO_SYMBOLS = frozenset({"<=", ">=", "/=", "<>", "&&", "||", "=>", "|>", "<-"})
_OPENERS = {closer: opener for opener, closer in CLOSERS.items()}
_ENDS_OF_OPERANDS = frozenset({NAME, NUMBER, STRING, TYPE_VARIABLE, ")", "]", ">", "*", "⊤"})
_CLOSING_WORDS = {"in": "let", "else": "if", "with": "match"}
_REACH = 150
"""How many tokens on each side of an error are searched."""


class Part(NamedTuple):
    """One token or hole of a pattern. If `touches` is set, no space may come before it."""

    text: str
    touches: bool
    kind: str
    """The kind of a hole, or "" for a literal token."""


class Range(NamedTuple):
    """A half-open range of token indices."""

    start: int
    end: int


@cache
def _compiled(pattern: str) -> list[tuple[set[str], list[Part]]]:
    """Expand the `¦` choices of a pattern. Return each alternative as the set of its literal tokens and its parts."""

    def parts(word: str) -> list[Part]:
        texts = [text for each in _HOLE.split(word) for text in ([each] if _HOLE.fullmatch(each) else _words(each))]
        kinds = [text.strip("$23") if _HOLE.match(text) else "" for text in texts]
        return [Part(text, index > 0, kinds[index]) for index, text in enumerate(texts)]

    choices = product(*(map(parts, word.split("¦")) for word in pattern.removeprefix("^ ").split()))
    alternatives = [[part for word in words for part in word] for words in choices]
    return [({part.text for part in each if not part.kind}, each) for each in alternatives]


def _words(text: str) -> list[str]:
    return [token.text for token in joined(tokenize(Source("", text)), _TWO_SYMBOLS)[:-1]]


class Text:
    """The tokens of a text that has an error, with its brackets paired as far as possible.

    `partner` maps the index of each opening bracket to that of its closing one.
    """

    def __init__(self, text: str, error: tuple[int, int], last_start: int = 0) -> None:
        """Tokenize a text. `error` has the offsets of the diagnostic, and no match begins after `last_start`."""
        self.text = text
        self.error_start, self.error_end = error
        self.tokens = joined(read_tokens(Source("", text)), _TWO_SYMBOLS)
        self.partner: dict[int, int] = {}
        opened: list[int] = []
        has_comma = set()
        for index, token in enumerate(self.tokens):
            if token.kind in CLOSERS:
                opened.append(index)
            elif token.kind == ",":
                has_comma.update(opened[-1:])
            elif token.kind in _OPENERS:
                # A `<` that no comma follows is a comparison.
                while token.kind != ">" and opened and self.tokens[opened[-1]].kind == "<":
                    opened.pop()
                is_pair = opened and self.tokens[opened[-1]].kind == _OPENERS[token.kind]
                if is_pair and (token.kind != ">" or opened[-1] in has_comma):
                    self.partner[opened.pop()] = index
        self.closers = set(self.partner.values())
        centre = next(at for at, token in enumerate(self.tokens) if token.end >= self.error_start or token.kind is END)
        nearby = range(max(centre - _REACH, 0), min(centre + _REACH, len(self.tokens)))
        self.positions = [at for at in nearby if self.tokens[at].start <= last_start]
        self._starts, self._ends = cache(self._find_starts), cache(lambda kind, at: list(self._find_ends(kind, at)))
        self.words = {self.tokens[at].text for at in nearby}

    def of(self, tokens: Range) -> str:
        """Return the source text of a range of tokens."""
        if tokens.end <= tokens.start:
            return ""
        return self.text[self.tokens[tokens.start].start : self.tokens[tokens.end - 1].end]

    def starts_a_line(self, index: int) -> bool:
        return not index or "\n" in self.text[self.tokens[index - 1].end : self.tokens[index].start]

    def dangling(self, reach: int) -> str:
        """Return the last token if the parser, which stopped at the offset `reach`, read it and needs more after it.

        That is an operator, a keyword or an opening bracket, such as the `=` of `def main =`. Otherwise return "".
        """
        last = self.tokens[max(len(self.tokens) - 2, 0)]
        if last.end <= reach and last.text == "o" and self.text.endswith("-o", 0, last.end):
            return "-o"
        return last.text if last.end <= reach and last.kind not in _ENDS_OF_OPERANDS else ""

    def split(self, tokens: Range, *separators: str) -> list[Range]:
        """Split a range at the separators that are outside all brackets."""
        cuts = [at for at in self.outermost(tokens) if self.tokens[at].kind in separators]
        return list(map(Range, [tokens.start, *(cut + 1 for cut in cuts)], [*cuts, tokens.end]))

    def outermost(self, tokens: Range) -> Iterator[int]:
        """Yield the index of each token outside brackets. A bracketed group is represented by its opening bracket."""
        at = tokens.start
        while at < tokens.end:
            yield at
            at = self.partner.get(at, at) + 1

    def atoms(self, tokens: Range) -> list[Range]:
        """Split a range into its single tokens and bracketed groups."""
        return [Range(at, self.partner.get(at, at) + 1) for at in self.outermost(tokens)]

    def unbracketed(self, tokens: Range) -> Range:
        """Return a range without the round brackets that only group it."""
        inner = Range(tokens.start + 1, tokens.end - 1)
        is_grouped = self.tokens[tokens.start].kind == "(" and self.partner.get(tokens.start) == inner.end > inner.start
        return inner if is_grouped and len(self.split(inner, ",", ":")) == 1 else tokens

    def items(self, tokens: Range) -> list[Range]:
        """Return the components of a tuple, or just the range itself if it is not a tuple."""
        is_bracketed = self.tokens[tokens.start].kind in ("(", "<") and self.partner.get(tokens.start) == tokens.end - 1
        parts = self.split(Range(tokens.start + 1, tokens.end - 1), ",") if is_bracketed else []
        return parts if len(parts) > 1 else [tokens]

    def as_atom(self, tokens: Range) -> str:
        """Return the text of a range, in brackets unless it is one token or one bracketed group."""
        return (
            self.of(tokens)
            if self.partner.get(tokens.start, tokens.start) >= tokens.end - 1
            else f"({self.of(tokens)})"
        )

    def matches(self, pattern: str) -> Iterator["Match"]:
        """Yield each match of a pattern near the error."""
        for words, parts in _compiled(pattern):
            if not words <= self.words:
                continue
            for at in self._starts(parts[0], pattern.startswith("^ ")):
                holes: dict[str, Range] = {}
                if (end := self._match(parts, at, holes)) is not None:
                    yield Match(self, Range(at, end), holes)

    def _find_starts(self, first: Part, is_anchored: bool) -> list[int]:
        """Return the token indices at which a pattern with this first part may begin."""
        kind = first.kind
        positions = (
            at for at in self.positions if (self._ends(kind, at) if kind else self.tokens[at].text == first.text)
        )
        return [at for at in positions if (self.starts_a_line(at) if is_anchored else not self._is_inside(kind, at))]

    def _is_inside(self, kind: str, at: int) -> bool:
        """Whether a hole of this kind could begin further left. A leading hole must reach as far left as it can."""
        if kind not in (*_JOINERS, "head") or not at:
            return False
        before = self.tokens[at - 1]
        is_operand = _is_word(before) or (at - 1 in self.closers and before.kind != "}")
        is_joiner = before.text in _JOINERS.get(kind, ()) and at - 1 not in self.partner
        return (is_operand and not self.starts_a_line(at)) or is_joiner

    def _match(self, parts: Sequence[Part], at: int, holes: dict[str, Range]) -> int | None:
        """Match `parts` from token `at` by backtracking, and fill in `holes`. Return the end, or None on failure."""
        if not parts:
            return at
        (text, touches, kind), token = parts[0], self.tokens[at]
        if touches and self.tokens[at - 1].end != token.start:
            return None
        if not kind:
            return self._match(parts[1:], at + 1, holes) if token.text == text else None
        ends = self._ends(kind, at)
        for end in ends[-1:] if len(parts) == 1 or kind == "line" else ends:
            holes[text] = Range(at, end)
            if (last := self._match(parts[1:], end, holes)) is not None:
                return last
        return None

    def _find_ends(self, kind: str, at: int) -> Iterator[int]:
        """Yield each token index at which a hole of this kind that begins at `at` may end, shortest first."""
        tokens, limit = self.tokens, min(at + _REACH, len(self.tokens) - 1)
        if (
            kind in ("items", "line", "any")
            or (kind == "end" and tokens[at].kind is END)
            or (kind == "break" and self.starts_a_line(at))
        ):
            yield at
        if kind == "error" and tokens[at].start == self.error_start:
            yield from (end + 1 for end in range(at, limit) if tokens[end].end == self.error_end)
        elif kind == "error" and tokens[at].kind == "(" and (closer := self.partner.get(at)):
            if tokens[at + 1].start == self.error_start and tokens[closer - 1].end == self.error_end:
                yield closer + 1
        elif kind in ("line", "any"):
            for end in range(at, limit):
                if kind == "line" and self.starts_a_line(end):
                    return
                yield end + 1
        elif kind == "culprit":
            if tokens[at].kind is NAME and tokens[at].text == self.text[self.error_start : self.error_end]:
                yield at + 1
        elif kind in ("name", "head", "string", "atom"):
            if tokens[at].kind is (STRING if kind == "string" else NAME) or (kind == "atom" and self._is_atom(at)):
                yield self.partner.get(at, at) + 1
        elif kind in ("term", "items"):
            yield from self._term_ends(Range(at, limit), kind == "items")
        elif kind in _JOINERS:
            for each in self.outermost(Range(at, limit)):
                if self._is_atom(each):
                    yield self.partner.get(each, each) + 1
                elif tokens[each].text not in _JOINERS[kind] or each in self.closers:
                    return

    def _term_ends(self, tokens: Range, takes_all: bool) -> Iterator[int]:
        """Yield the possible ends of a `$term` hole or, with `takes_all`, of an `$items` hole."""
        opened: list[str] = []
        for each in self.outermost(tokens):
            kind = self.tokens[each].kind
            if kind in _CLOSING_WORDS.values():
                opened.append(kind)
            is_foreign = kind in (",", ";", "def") or (kind in (*_CLOSING_WORDS, "then", "|") and not opened)
            if each in self.closers or kind in ")]}" or (is_foreign and not takes_all):
                return
            if kind in ("in", "else") and _CLOSING_WORDS[kind] in opened:
                opened.remove(_CLOSING_WORDS[kind])
            yield self.partner.get(each, each) + 1

    def _is_atom(self, at: int) -> bool:
        return _is_word(self.tokens[at]) or (at in self.partner and self.tokens[at].kind != "{")


def _is_word(token: Token) -> bool:
    return token.kind in (NAME, NUMBER, TYPE_VARIABLE, "inl", "inr") and token.text not in _INFIX_WORDS


class Match(NamedTuple):
    """A match of a pattern: the tokens that it covers, and the tokens of each hole."""

    text: Text
    tokens: Range
    holes: dict[str, Range]

    @property
    def offsets(self) -> tuple[int, int]:
        """The character offsets of the start and the end of the match."""
        return self.text.tokens[self.tokens.start].start, self.text.tokens[self.tokens.end - 1].end

    def filled(self, template: str) -> str:
        """Return a template with each hole replaced by the text that it matched."""

        def hole(found: re.Match[str]) -> str:
            if found[1]:
                return self.text.as_atom(self.holes[found[1]])
            if found[3]:
                return " ".join(self.text.as_atom(item) or "()" for item in self.text.split(self.holes[found[2]], ","))
            return self.text.of(self.holes[found[2]])

        return re.sub(rf"\({_HOLE.pattern}\)|{_HOLE.pattern}(\.\.\.)?", hole, template)

    def in_place(self, replacement: str) -> str:
        """Return a replacement for the match, without its outer brackets if the context does not need them."""
        tokens, (start, end) = self.text.tokens, self.tokens
        opens = not start or tokens[start - 1].kind in ("(", "[", "<", ",", "=", ".", "in", "then", "else", "if", "->")
        closes = end in self.text.closers or tokens[end].kind in (END, ",", "in", "then", "else")
        if not (opens and closes and replacement.startswith("(")) or tokens[start].kind == "(":
            return replacement
        inner = Text(replacement, (0, 0))
        last = len(inner.tokens) - 2
        is_grouped = inner.partner.get(0) == last > 1 and len(inner.split(Range(1, last), ",", ":")) == 1
        return replacement[1:-1] if is_grouped else replacement
