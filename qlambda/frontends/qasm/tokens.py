"""The lexer for OpenQASM. Text that cannot be read becomes a token too, and the parser reports it."""

import re
from functools import cache
from typing import Final

from qlambda.base.source import Source
from qlambda.frontends.qasm import plain_calls
from qlambda.syntax.lexer import END, NAME, NUMBER, STRING, Token

PRAGMA: Final = "a pragma"

_IN_BOTH = "OPENQASM include qreg creg gate measure reset barrier if"
_IN_3 = """def cal defcal defcalgrammar extern box let break continue else end return for while in switch case default
    input output const readonly mutable qubit bool bit int uint float angle complex array duration stretch durationof
    delay true false nop"""
KEYWORDS = {2: frozenset(_IN_BOTH.split()), 3: frozenset(f"{_IN_BOTH} {_IN_3}".split())}

_GAP = r"(?: [\s\ufeff\u200b-\u200d\u2060\x1a]+ | //[^\n]* | /\*[\s\S]*?\*/ )*+"
HEADER = re.compile(rf"{_GAP} OPENQASM \b {_GAP} (\d{{1,9}})?", re.VERBOSE)
_LOOK_ALIKES = str.maketrans("−–∗“”", '--*""')
_TOKEN = r"""
    (?<=;) (\s++ (?! (?:{keywords}|opaque|pragma) \b ) {plain_call})
  | ({gap})
    (?: ({pragma} \b [^\n]* | "[^"\n]*" | '[^'\n]*')
      | ([^\W\d]\w* | \$[0-9]+)
      | (0[xX][0-9a-fA-F_]+ | 0[bB][01_]+ | 0o[0-7_]+
         | (?: [0-9][0-9_]* (?: \.[0-9_]* )? | \.[0-9][0-9_]* ) (?: [eE][-+]?[0-9][0-9_]* )? )
      | ([][(),;] | /\*[\s\S]* | -> | \+\+ | && | \|\| | (?: \*\* | << | >> | [-+*/%&|^~<>=!] ) =? | . )
      | \Z
    )"""


def version_of(source: Source) -> int:
    """Return the version in the header. Without one, it is 2 if the file includes `qelib1.inc`, and otherwise 3."""
    header = HEADER.match(source.text)
    if header and header[1]:
        return int(header[1])
    code = re.sub(r"//[^\n]*|/\*[\s\S]*?(?:\*/|\Z)", "", source.text)
    return 2 if re.search(r'include\s*"qelib1.inc"', code) else 3


@cache
def _pattern(version: int) -> re.Pattern[str]:
    """Compile the pattern for one token. A plain call is looked for only after a `;`, where a statement must begin."""
    pragma, keywords = r"\#pragma" if version == 2 else r"\#?pragma", "|".join(sorted(KEYWORDS[version]))
    pattern = _TOKEN.format(gap=_GAP, pragma=pragma, keywords=keywords, plain_call=plain_calls.PATTERN)
    return re.compile(pattern, re.VERBOSE)


def tokenize(source: Source, version: int) -> list[Token]:
    """Return the tokens of a source, ending in `END`. The pattern tries the commonest symbols first, for speed."""
    tokens, keywords, end = [], KEYWORDS[version], 0
    make = tuple.__new__
    normalised = source.text if source.text.isascii() else source.text.translate(_LOOK_ALIKES)
    for call, gap, other, name, number, symbol in _pattern(version).findall(normalised):
        if call:
            kind, text = plain_calls.PLAIN_CALL, call.lstrip()
            end += len(call) - len(text)
        elif symbol:
            kind = text = symbol
        elif name:
            kind = name if name in keywords else NAME
            text = name
        elif number:
            kind, text = NUMBER, number
        elif other:
            kind = STRING if other[0] in "\"'" else PRAGMA
            text = other
        else:
            break
        start = end + len(gap) if gap else end
        end = start + len(text)
        tokens.append(make(Token, (kind, text, start, end)))
    tokens.append(Token(END, "", end, end))
    return tokens
