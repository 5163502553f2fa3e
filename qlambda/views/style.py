"""What the reader's screen can show."""

import unicodedata

from attrs import frozen

_COLOURS = {"error": "1;31", "note": "1;34", "help": "1;36", "bold": "1", "dim": "2"}


@frozen
class Style:
    unicode: bool = False
    unicode_source: bool = False
    """Types and terms keep to ASCII unless a person is reading, so that a program can paste them back."""
    colour: bool = False
    width: int = 100

    def paint(self, text: str, role: str) -> str:
        return f"\x1b[{_COLOURS[role]}m{text}\x1b[0m" if self.colour and text else text

    def choose(self, unicode: str, ascii: str) -> str:
        return unicode if self.unicode else ascii


def harmless(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return text if text.isprintable() else "".join(map(_harmless_character, text))


def _harmless_character(character: str) -> str:
    if character.isspace():
        return " "
    return "?" if unicodedata.category(character)[0] == "C" else character


def screen_width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(character) else 2 if unicodedata.east_asian_width(character) in "WF" else 1
        for character in text
    )
