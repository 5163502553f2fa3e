"""Types as they are written and printed."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Final

from attrs import frozen

from qlambda.base.source import NOWHERE, Span

BIT: Final = "bit"
QBIT: Final = "qbit"
UNIT: Final = "unit"
INT: Final = "int"
REAL: Final = "real"
LIST: Final = "list"
TENSOR: Final = "*"
SUM: Final = "+"
ARROW: Final = "-o"

BASE_TYPES = (BIT, QBIT, UNIT, INT, REAL)
CONTAINERS = frozenset({TENSOR, SUM, LIST})
BINARY_PRECEDENCE = {ARROW: 0, SUM: 1, TENSOR: 2}
_LIST_PRECEDENCE, _ATOM_PRECEDENCE = 3, 4
_UNICODE = {ARROW: "⊸", SUM: "⊕", TENSOR: "⊗", UNIT: "⊤"}


@frozen(eq=False, repr=False, weakref_slot=False)
class Type:
    """`head` is a constant above, a variable such as `'a`, or an alias. One `bang` stands for any `!…!`."""

    head: str
    parts: tuple["Type", ...] = ()
    bang: bool = False
    span: Span = NOWHERE

    @property
    def is_variable(self) -> bool:
        return self.head.startswith("'")

    def __str__(self) -> str:
        return show_type(self)

    def __repr__(self) -> str:
        return f"<type {self}>"


def tensor(factors: Sequence[Type], span: Span = NOWHERE) -> Type:
    """`A ⊗ B ⊗ …`, to the right. No factors make the unit."""
    if not factors:
        return Type(UNIT, span=span)
    product = factors[-1]
    for factor in reversed(factors[:-1]):
        product = Type(TENSOR, (factor, product), span=span)
    return product


def nodes(root: Type) -> Iterator[Type]:
    """Every node, parents first and from left to right."""
    pending = [root]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(node.parts))


def without_implied_bangs(root: Type) -> Type:
    """The same type, with no `!` on a number or on a part of a duplicable pair, sum or list."""
    preorder = []
    pending = [(root, False)]
    while pending:
        node, is_implied = pending.pop()
        preorder.append((node, node.bang and not is_implied and node.head not in (INT, REAL)))
        pending += [(part, (node.bang or is_implied) and node.head in CONTAINERS) for part in node.parts[::-1]]
    built: list[Type] = []
    for node, bang in reversed(preorder):
        built.append(Type(node.head, tuple([built.pop() for _ in node.parts]), bang))
    return built[0]


@lru_cache(maxsize=256)
def show_type(root: Type, unicode: bool = False, bangs: bool = True) -> str:
    symbols = _UNICODE if unicode else {}
    pieces: list[str] = []
    pending: list[str | tuple[Type, int]] = [(root, 0)]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            pieces.append(item)
            continue
        node, needed = item
        if node.bang and bangs:
            pieces.append("!")
            needed = _ATOM_PRECEDENCE
        symbol = symbols.get(node.head, node.head)
        if not node.parts:
            pieces.append(symbol)
            continue
        own = BINARY_PRECEDENCE.get(node.head, _LIST_PRECEDENCE)
        if own < needed:
            pieces.append("(")
            pending.append(")")
        if node.head == LIST:
            pending += [(node.parts[0], _ATOM_PRECEDENCE), "list "]
        else:
            pending += [(node.parts[1], own), f" {symbol} ", (node.parts[0], own + 1)]
    return "".join(pieces)


def variable_name(index: int) -> str:
    """`'a` to `'z`, then `'a1`."""
    return f"'{chr(ord('a') + index % 26)}{index // 26 or ''}"
