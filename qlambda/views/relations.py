"""A relation of CPM(Rel), and the values that it makes possible."""

from collections.abc import Iterator
from itertools import groupby

from qlambda.denotation.relations import Entry, Relation
from qlambda.views.style import Style

_MOST_LINES, _MOST_ENTRIES = 64, 16
_CUT_OFF = "... and perhaps more: the control states never ran out, and the steps did (see --max-steps)"


def possible_lines(relation: Relation) -> Iterator[str]:
    values = relation.possible
    yield from values[:_MOST_LINES] or ["none" if relation.is_complete else "none so far"]
    yield from [f"... and {len(values) - _MOST_LINES:,} more, which the JSON output has"] * (len(values) > _MOST_LINES)
    yield from [_CUT_OFF] * (not relation.is_complete)


def relation_lines(relation: Relation, style: Style) -> Iterator[str]:
    def shown(entry: Entry) -> str:
        return style.choose("|{}⟩⟨{}|", "|{}><{}|").format(*entry) if entry[0] else "1"

    lines = []
    for block in relation.blocks:
        lines.append(" -> ".join(part for part in (block.input, block.output) if part is not None))
        for given, pairs in groupby(block.pairs, lambda pair: pair[0]):
            images = [image for _, image in pairs]
            text = ", ".join([*map(shown, images[:_MOST_ENTRIES]), *["..."] * (len(images) > _MOST_ENTRIES)])
            if given[0] or images[0][0]:
                lines.append(f"  {shown(given)} {style.choose('↦', '->')} {text}" if given[0] else f"  {text}")
    yield from lines[:_MOST_LINES] or ["empty"]
    yield from [f"... and {len(lines) - _MOST_LINES:,} more lines, which the JSON output has"] * (
        len(lines) > _MOST_LINES
    )
    yield from [_CUT_OFF] * (not relation.is_complete)
