"""The grammar of expressions, types and operands."""

import re
from collections.abc import Callable
from typing import TypeVar

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.limits import MAX_DIGITS, NUMBER_LIMITS
from qlambda.base.source import Source
from qlambda.frontends.qasm import tree
from qlambda.frontends.qasm.tokens import tokenize
from qlambda.frontends.qasm.tree import Expression, WrittenType
from qlambda.syntax.cursor import CLOSERS, Cursor
from qlambda.syntax.lexer import NAME, NUMBER, STRING, Token

T = TypeVar("T")

SIZED_TYPES = ("bit", "int", "uint", "float", "angle")
TYPES = frozenset({*SIZED_TYPES, "bool", "duration", "stretch"})
NANOSECONDS = {"ns": 1.0, "us": 1e3, "µs": 1e3, "μs": 1e3, "ms": 1e6, "s": 1e9}

_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %", "", "**")
_PRECEDENCE = {symbol: level for level, symbols in enumerate(_LEVELS, 1) for symbol in symbols.split()}
_UNARY = 1 + _LEVELS.index("")
_UNSUPPORTED = {
    **dict.fromkeys(("array", "readonly", "mutable"), "an `array`"),
    "complex": "a `complex` number",
    "extern": "an `extern` function",
    **{keyword: f"calibration, with `{keyword}`," for keyword in ("cal", "defcal", "defcalgrammar")},
}


class ExpressionParser(Cursor):
    """A recursive-descent parser for OpenQASM's expressions, types and operands."""

    def __init__(self, source: Source, version: int) -> None:
        self.version = version
        super().__init__(source)

    def tokenized(self) -> list[Token]:
        return tokenize(self.source, self.version)

    def braces(self) -> tree.Body:
        """Parse statements in braces, for `durationof`. The statement parser implements this."""
        raise NotImplementedError

    def unsupported(self, what: str) -> QLambdaError:
        return error("unsupported", f"{what} is not supported", self.span_of(self.token))

    def unexpected_token(self, wanted: str) -> QLambdaError:
        """Return the error for the current token. Unsupported keywords and open comments get their own messages."""
        if self.token.kind in _UNSUPPORTED:
            return self.unsupported(_UNSUPPORTED[self.token.kind])
        if self.token.text.startswith("/*"):
            return error("syntax", "this comment is never closed", self.span_of(self.token))
        return self.unexpected(wanted)

    def identifier(self) -> str:
        if self.token.kind is not NAME or self.token.text[0] == "$":
            raise self.unexpected_token("a name")
        return self.advance().text

    def listed(self, item: Callable[[], T], closer: str) -> list[T]:
        """Parse comma-separated items up to `closer`, which is not consumed. A trailing comma is allowed."""
        items = []
        while self.token.kind != closer:
            items.append(item())
            if self.token.kind != ",":
                break
            self.advance()
        return items

    def bracketed(self, opener: str, inside: Callable[[], T]) -> T:
        opening, content = self.expect(opener), inside()
        self.close(opening)
        return content

    def bracketed_list(self, opener: str, item: Callable[[], T]) -> list[T]:
        opening, items = self.expect(opener), self.listed(item, CLOSERS[opener])
        self.close(opening)
        return items

    def designator(self) -> Expression | None:
        """Parse an optional size or duration in square brackets."""
        return self.bracketed("[", self.expression) if self.token.kind == "[" else None

    def written_type(self) -> WrittenType:
        if self.token.kind not in TYPES:
            raise self.unexpected_token("a type")
        kind = self.advance().kind
        return WrittenType(kind, self.designator() if kind in SIZED_TYPES else None)

    def operand(self) -> Expression:
        """Parse a name with any number of indices, such as `q` or `q[0:3][1]`."""
        if self.token.kind is not NAME:
            raise self.unexpected_token("a qubit, a bit or a register")
        return self.indexed(self.advance().text)

    def value(self) -> Expression:
        """Parse the value of an assignment or a `return`: a measurement or an expression."""
        return tree.Measurement(self.operand()) if self.accept("measure") else self.expression()

    def expression(self, least: int = 1) -> Expression:
        """Parse an expression whose binary operators have precedence `least` or higher, by precedence climbing."""
        if self.token.kind in ("-", "+", "!", "~"):
            symbol, operand = self.advance().kind, self.expression(_UNARY)
            left = operand if symbol == "+" else tree.Unary(symbol, operand)
        else:
            left = self.atom()
            if self.token.kind == "[":
                left = self.indexed(left)
        while True:
            symbol = "**" if self.token.kind == "^" and self.version == 2 else self.token.kind
            level = _PRECEDENCE.get(symbol, 0)
            if level < least:
                return left
            span = self.span_of(self.advance())
            left = tree.Binary(symbol, left, self.expression(level if symbol == "**" else level + 1), span)

    def atom(self) -> Expression:
        """Parse a literal, a name, a call, a cast, a `durationof` or an expression in parentheses."""
        kind = self.token.kind
        if kind is NUMBER:
            return self.quantity()
        if kind is NAME:
            name = self.advance().text
            if (opening := self.token).kind != "(":
                return name
            return tree.Call(name, self.bracketed_list("(", self.expression), self.span_from(opening))
        if kind == "(":
            return self.bracketed("(", self.expression)
        if kind in TYPES:
            return tree.Cast(self.written_type(), self.bracketed("(", self.expression))
        if kind in ("true", "false"):
            return self.advance().kind == "true"
        if kind is STRING and re.fullmatch("[01](_?[01])*", self.token.text[1:-1]):
            return tree.BitString(self.advance().text[1:-1].replace("_", ""))
        if self.accept("durationof"):
            return tree.DurationOf(self.bracketed("(", self.braces))
        raise self.unexpected_token("a value")

    def quantity(self) -> Expression:
        """Parse a number, or a duration if a unit follows it."""
        number = self.number()
        if self.token.kind is NAME:
            if self.token.text in (*NANOSECONDS, "dt") and number < 1e290:
                return tree.Duration(float(number), self.advance().text)
            if self.token.text == "im":
                raise self.unsupported(_UNSUPPORTED["complex"])
        return number

    def number(self) -> int | float:
        token = self.expect(NUMBER)
        text = token.text
        try:
            value = int(text) if text.isdigit() else _number(text.lower())
        except ValueError:
            value = None
        if value is None and len(text) <= MAX_DIGITS:
            raise error("syntax", "this is not a number", self.span_of(token))
        if value is None or len(text) > MAX_DIGITS or value == float("inf"):
            raise error("syntax", "this number is too large", self.span_of(token), help=NUMBER_LIMITS)
        return value

    def indexed(self, whole: Expression) -> Expression:
        """Parse any indices that follow the expression `whole`."""
        while self.token.kind == "[":
            whole = tree.Index(whole, self.bracketed("[", self.index))
        return whole

    def index(self) -> Expression | tree.Range | tree.Set:
        if self.token.kind == "{":
            return self.set_literal()
        index = self.range_or_value()
        if self.accept(",") and self.token.kind != "]":
            raise self.unsupported("an `array`, or an index in several dimensions,")
        return index

    def set_literal(self) -> tree.Set:
        return tree.Set(self.bracketed_list("{", self.expression))

    def range_or_value(self) -> Expression | tree.Range:
        """Parse an expression, or a range `start:end` or `start:step:end`."""
        start = None if self.token.kind == ":" else self.expression()
        if not self.accept(":"):
            assert start is not None
            return start
        second = None if self.token.kind in (":", "]", ",") else self.expression()
        return tree.Range(start, second, self.expression()) if self.accept(":") else tree.Range(start, None, second)


def _number(text: str) -> int | float:
    if text[:2] in ("0x", "0b", "0o"):
        return int(text, 0)
    return float(text) if "." in text or "e" in text else int(text)
