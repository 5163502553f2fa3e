"""Source text and places in it."""

import re
from bisect import bisect_right
from functools import cached_property

from attrs import define

_LINE_END = re.compile("\r\n?|[\x85\u2028\u2029]")


class Source:
    """A named text, with `\\n` as its only line end."""

    def __init__(self, name: str, text: str, is_library: bool = False) -> None:
        self.name = name
        self.is_library = is_library
        self.text = _LINE_END.sub("\n", text.removeprefix("\ufeff"))

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of an offset, both counted from 1."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    def offset(self, line: int, column: int) -> int:
        return min(self._line_starts[min(line, len(self._line_starts)) - 1] + column - 1, len(self.text))

    def line(self, number: int) -> str:
        start = self._line_starts[number - 1]
        end = self.text.find("\n", start)
        return self.text[start : end if end >= 0 else None]


@define(repr=False, weakref_slot=False, unsafe_hash=True)
class Span:
    """A value. It is not declared frozen, for the speed of the parser."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.position(self.start)[0]

    @property
    def column(self) -> int:
        return self.source.position(self.start)[1]

    def to(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.end)

    def __reduce__(self) -> str | tuple[type["Span"], tuple[Source, int, int]]:
        return "NOWHERE" if self is NOWHERE else (Span, (self.source, self.start, self.end))

    def __repr__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


NOWHERE = Span(Source("<built in>", ""), 0, 0)
"""The place of a term that nobody wrote."""


def harmless(text: str, keep: str = "") -> str:
    """Users' text without the control characters that a terminal would obey, one character for one."""
    if text.isprintable():
        return text
    return "".join([c if c in keep or c.isprintable() else " " if c.isspace() else "?" for c in text])
