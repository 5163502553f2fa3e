"""OpenQASM text to a tree, by the reference parser. Version 2 is respelled as 3 first."""

import re
from importlib import import_module
from typing import Any, NamedTuple

from qlambda.base.diagnostics import QLambdaError, abridge, error
from qlambda.base.source import Source, Span

# Version 3 reserves these words, and version 2 lets a program use them as names.
_RESERVED_WORDS = """def cal defcal defcalgrammar extern box let break continue else end return for while in switch
    case default input output const readonly mutable qubit bool bit int uint float angle complex array void
    duration stretch gphase inv pow ctrl negctrl durationof delay true false im pragma nop"""
_RESERVED_IN_3 = frozenset(_RESERVED_WORDS.split())
_COMMENT = r"//[^\n]*|/\*[\s\S]*?\*/"
_VERSION_2_PIECE = re.compile(rf'{_COMMENT}|"[^"\n]*"|\bopaque\b[^;]*;|\w+|\^')
_LOOK_ALIKES = str.maketrans("−–∗“”\xa0\u202f\u2009\u200b\ufeff\x1a\x0c", '--*""' + " " * 7)
_RESPELLED = "ǂ"


class Parsed(NamedTuple):
    statements: list[Any]
    version: int


def own_spelling(name: str) -> str:
    """A name as the user wrote it."""
    return next((word for word in _RESERVED_IN_3 if _respelled(word) == name), name) if _RESPELLED in name else name


def _respelled(word: str) -> str:
    return word[:-1] + _RESPELLED if word != "in" else _RESPELLED + "n"


def _as_version_3(match: re.Match[str]) -> str:
    piece = match[0]
    if piece.startswith("opaque") and piece.endswith(";"):  # Using one is then an unknown gate.
        return re.sub(r"[^\n]", " ", piece)
    return "**" if piece == "^" else _respelled(piece) if piece in _RESERVED_IN_3 else piece


def span_at(source: Source, line: int, column: int) -> Span:
    """From a place to the end of its statement, or of its line."""
    start = source.offset(line, column + 1)
    rest = re.compile(r"[^;{\n]*").match(source.text, start)
    return Span(source, start, start + len(rest[0].rstrip()) if rest else start)


def parse(source: Source) -> Parsed:
    try:
        from antlr4 import CommonTokenStream, InputStream, PredictionMode
        from antlr4.error.ErrorListener import ErrorListener

        reference = import_module("openqasm3.parser")
    except ImportError:
        message = "reading OpenQASM needs the reference parser: pip install 'qlambda[qasm]'"
        raise error("missing-extra", message, Span(Source(source.name, ""), 0, 0)) from None

    text = source.text.translate(_LOOK_ALIKES)
    code = re.sub(_COMMENT, lambda comment: re.sub(r"[^\n]", " ", comment[0]), text)
    header = re.match(r"\s*OPENQASM\s+(\d{1,9})", code)
    version = int(header[1]) if header else 2 if re.search(r'include\s*"qelib1.inc"', code) else 3
    if header and version not in (2, 3):
        raise error("unsupported", f"OpenQASM {version} is not supported; 2 and 3 are", Span(source, *header.span(1)))
    if not code.strip():
        return Parsed([], version)

    def refuse(_: object, recognizer: object, token: Any, line: int, column: int, message: str, cause: object) -> None:
        span = span_at(source, line, column)
        found = (
            "the end of the file"
            if token is not None and token.type == -1
            else f"`{abridge(token.text if token else span.text[:1])}`"
        )
        missing = re.search(r"(?:missing|expecting) '(.{1,3})'", message)
        raise error(
            "syntax",
            f"expected `{missing[1]}`, found {found}" if missing else f"{found} is not valid OpenQASM here",
            span,
        )

    def tree(mode: object) -> Any:
        lexer = reference.qasm3Lexer(InputStream(_VERSION_2_PIECE.sub(_as_version_3, text) if version == 2 else text))
        parser = reference.qasm3Parser(CommonTokenStream(lexer))
        parser._interp.predictionMode = mode
        for recognizer in (lexer, parser):
            recognizer.removeErrorListeners()
            recognizer.addErrorListener(type("Refusing", (ErrorListener,), {"syntaxError": refuse})())
        return parser.program()

    try:
        try:
            program = tree(PredictionMode.SLL)  # Several times faster, and right whenever it succeeds.
        except QLambdaError:
            program = tree(PredictionMode.LL)
        return Parsed(reference.QASMNodeVisitor().visitProgram(program).statements, version)
    except reference.QASM3ParsingError as failure:
        place = re.match(r"L(\d+):C(\d+): ", str(failure))
        span = span_at(source, int(place[1]), int(place[2])) if place else span_at(source, 1, 0)
        raise error("syntax", str(failure)[place.end() if place else 0 :], span) from None
    except ValueError:
        raise error("syntax", "a number in this file is too large", span_at(source, 1, 0)) from None
    except RecursionError:
        raise error(
            "nesting-limit", "the file is nested more deeply than the OpenQASM parser can read", span_at(source, 1, 0)
        ) from None
