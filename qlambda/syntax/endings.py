"""A declaration that stops in the middle, as it does while someone types, made to parse."""

from qlambda.base.source import Source
from qlambda.syntax.declarations import Broken, Declaration
from qlambda.syntax.parser import parse_program

_HOLE = ' error ""'
_WORDS = (" in", " then", " else", ",", ".", " =", " ->", " with _ ->", "")
_ENDINGS = (")", ">", "]", "}", *(word + _HOLE for word in _WORDS))
_MOST_ENDINGS = 30


def with_an_ending(text: str) -> Declaration | None:
    """The text up to its first syntax error, and then terms of any type and whatever closes them."""
    for _ in range(_MOST_ENDINGS):
        reached, declaration = _reach(text)
        if declaration:
            return declaration
        longer = (text[:reached] + ending for ending in _ENDINGS)
        if not (text := next((each for each in longer if _reach(each)[0] >= len(each)), "")):
            break
    return None


def _reach(text: str) -> tuple[int, Declaration | None]:
    """How far the parser gets, and the declaration if that is all the way."""
    first = next(iter(parse_program(Source("", text))), None)
    if not isinstance(first, Broken):
        return len(text), first
    fault = first.diagnostics[0]
    return max(place.span.start for place in (fault, *fault.notes)), None
