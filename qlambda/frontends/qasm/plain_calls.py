"""A fast path for reading the statements that compilers write, such as `rz(-pi/2) q[3];` and `cx q[0],q[1];`.

They are nearly all of a large file. The lexer makes each one a single token, and this gives it the tree that the
grammar would.
"""

import re
from typing import Final

from qlambda.base.source import Source, Span
from qlambda.frontends.qasm import tree
from qlambda.frontends.qasm.tree import Expression
from qlambda.syntax.lexer import Token

PLAIN_CALL: Final = "a gate call"

_NAME, _INTEGER = r"[a-zA-Z][a-zA-Z0-9_]*+", r"[0-9]{1,9}+"
_FACTOR = rf"-?(?:pi|{_INTEGER}(?:\.[0-9]{{0,30}}+)?+(?:e[-+]?[0-9][0-9]?)?+)"
_ANGLE = rf"{_FACTOR}(?:[*/]{_FACTOR}){{0,3}}"
_OPERAND = rf"{_NAME}\[{_INTEGER}\]"
PATTERN = rf"{_NAME}(?:\({_ANGLE}(?:,[ ]?{_ANGLE})*\))?[ ]{_OPERAND}(?:,[ ]?{_OPERAND})*;"
"""The regular expression for a plain call. It has no groups, and means the same in verbose mode."""

_NEXT_FACTOR = re.compile(r"([(,*/]) ?(-?)([^,*/]+)")


class PlainCalls:
    """Builds the trees for the plain calls of one source."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._operands: dict[str, list[Expression]] = {}
        """The tree for each list of operands so far. It has no spans, so calls can share it."""

    def tree_for(self, token: Token) -> tree.GateCall:
        _, text, start, end = token
        span, opening = Span(self.source, start, end - 1), text.find("(")
        if opening < 0:
            name, _, operands = text.partition(" ")
            return tree.GateCall(span, [], name, (), self._operands_in(operands))
        closing = text.index(")")
        angles = self._angles(start, text, opening, closing)
        written = Span(self.source, start + opening, start + closing + 1)
        return tree.GateCall(span, [], text[:opening], angles, self._operands_in(text[closing + 2 :]), None, written)

    def _angles(self, start: int, text: str, opening: int, closing: int) -> list[Expression]:
        """Build the products between two brackets of the text at `start`. A minus belongs to a single factor."""
        angles: list[Expression] = []
        for match in _NEXT_FACTOR.finditer(text, opening, closing):
            symbol, minus, written = match.groups()
            factor: Expression = written
            if written != "pi":
                factor = int(written) if written.isdigit() else float(written)
            if minus:
                factor = tree.Unary("-", factor)
            if symbol in "*/":
                place = Span(self.source, start + match.start(), start + match.start() + 1)
                factor = tree.Binary(symbol, angles.pop(), factor, place)
            angles.append(factor)
        return angles

    def _operands_in(self, text: str) -> list[Expression]:
        if text not in self._operands:
            indexed = re.findall(r"(\w+)\[([0-9]+)", text)
            self._operands[text] = [tree.Index(name, int(index)) for name, index in indexed]
        return self._operands[text]
