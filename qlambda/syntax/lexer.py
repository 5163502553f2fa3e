"""Text to tokens, for `.qlam` and for the other papers' languages.

The paper's symbols, and the look-alikes that a PDF gives, become their ASCII spellings here. The lexer
never fails: what it cannot read is a token of its own kind, which the parser reports in its turn.
"""

import re
import unicodedata
from typing import Final, NamedTuple

from qlambda.base.source import Source

# The kind of a keyword or a symbol is its own text. The other kinds hold a space, so no text is one.
NAME: Final = "a name"
NUMBER: Final = "a number"
STRING: Final = "a string"
TYPE_VARIABLE: Final = "a type variable"
END: Final = "the end"

KEYWORDS = frozenset({"def", "import", "let", "rec", "in", "if", "then", "else", "match", "with", "inl", "inr"})

LAMBDAS = "λ𝛌𝜆𝝀𝝺𝞴"
SPELLINGS = {
    **dict.fromkeys(LAMBDAS, "\\"),
    **dict.fromkeys("⟨\u2329\u3008‹", "<"),
    **dict.fromkeys("⟩\u232a\u3009›", ">"),
    **dict.fromkeys("∗⋆×·", "*"),
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("∣│", "|"),
    "→": "->",
    "−>": "->",
    "≠": "!=",
    "≡": "===",
    "≤": "<=",
    "≥": ">=",
    "∷": "::",
    "⨂": "⊗",
    "⨁": "⊕",
    "∗=": "*=",
}

_TOKEN = re.compile(
    rf"""
    (?P<gap> (?: [\s\ufeff\u200b-\u200d\u2060\x1a]+ | --[^\n]* )*+ )
    (?: (?P<name> [^\W\d{LAMBDAS}] (?: [^\W{LAMBDAS}]+ | ['′’\u0300-\u036f] )*+ )
      | (?P<literal>
            [0-9]+ (?: \.[0-9]+ )? (?: [eE][-+]?[0-9]+ )?
          | " (?: [^"\\\n] | \\. )*+ " | “ [^”\n]*+ ”
          | ['’] [^\W\d{LAMBDAS}] [^\W{LAMBDAS}]* )
      | (?P<symbol> [-−]> | :: | := | ===? | != | [*∗]= | . )
      | \Z
    )""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def tokenize(source: Source, keywords: frozenset[str] = KEYWORDS) -> list[Token]:
    """The tokens of a source, then one of kind `END` just after the last."""
    tokens = []
    make = tuple.__new__  # Twice as fast as Token(...), in the hottest loop of `check`.
    end = 0
    for gap, name, literal, symbol in _TOKEN.findall(source.text):
        text = name or symbol or literal
        if not text:
            break
        start = end + len(gap)
        end = start + len(text)
        if symbol:
            kind = text = SPELLINGS.get(text, text)
        elif name:
            text = text if text.isascii() else _plain_letters(text)
            kind = text if text in keywords else NAME
        else:
            kind = NUMBER if text[0].isdigit() else STRING if text[0] in '"“' else TYPE_VARIABLE
            text = _plain_letters(text) if kind is TYPE_VARIABLE else text
        tokens.append(make(Token, (kind, text, start, end)))
    tokens.append(Token(END, "", end, end))
    return tokens


def joined(tokens: list[Token], operators: frozenset[str]) -> list[Token]:
    """With one token for each two that touch and spell one of these operators of another language."""
    result: list[Token] = []
    for token in tokens:
        touches = bool(result) and result[-1].end == token.start and token.kind is not END
        if touches and (text := result[-1].text + token.text) in operators:
            token = Token(text, text, result.pop().start, token.end)
        result.append(token)
    return result


def _plain_letters(name: str) -> str:
    """A name with typeset letters (`𝑥`, `ﬁ`, `′`) as a keyboard gives them. Subscripts stay."""
    letters = (
        unicodedata.normalize("NFKC", letter)
        if unicodedata.decomposition(letter).startswith(("<font>", "<compat>", "<wide>"))
        else letter
        for letter in name
    )
    return unicodedata.normalize("NFC", "".join(letters)).replace("′", "'").replace("’", "'")


def at_the_last_name(text: str) -> tuple[str, str]:
    """What comes before the name that is being typed, and that name so far."""
    word = re.split(rf"[^\w']|[{LAMBDAS}]", text)[-1]
    return text[: len(text) - len(word)], word
