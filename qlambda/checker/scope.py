"""What top-level names stand for."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from attrs import define, evolve, field

from qlambda.base.diagnostics import did_you_mean, error
from qlambda.base.source import NOWHERE, Span
from qlambda.base.trampoline import Recursion, each, run
from qlambda.syntax.primitives import Primitive
from qlambda.syntax.terms import Term
from qlambda.syntax.types import BASE_TYPES, BIT, LIST, QBIT, REAL, Type, without_implied_bangs

if TYPE_CHECKING:
    from qlambda.checker.schemes import Scheme
    from qlambda.checker.shapes import Shapes

_FOREIGN_TYPE_NAMES = {"qubit": QBIT, "bool": BIT, "float": REAL, "double": REAL}


class Definition:
    """A name for a closed term, with what checking found out about it."""

    scheme: "Scheme"
    shapes: "Shapes"
    primitive: Primitive | None = None

    def __init__(self, name: str, span: Span = NOWHERE, body: Term | None = None) -> None:
        self.name = name
        self.span = span
        self.body = body
        self.failed = False
        """It has an error, or uses a definition that has. It then has no type to show and cannot run."""
        self.unchecked: Term | None = None
        """The body of one that has an error, for `trace --unchecked`."""
        self.is_value = body is None
        self.declared: Type | None = None
        self.is_live = False
        """It names a value that the REPL has computed, and not a term to run at each use."""
        self.cache: dict[object, Any] = {}
        """What later stages made from it."""

    @property
    def type(self) -> Type:
        return without_implied_bangs(self.declared) if self.declared else self.scheme.printed

    @property
    def is_linear(self) -> bool:
        return self.is_live and not self.scheme.is_duplicable

    @property
    def doc(self) -> str:
        """The comment lines just above the declaration."""
        if self.span is NOWHERE:
            return self.primitive.meaning if self.primitive else ""
        lines: list[str] = []
        for number in range(self.span.line - 1, 0, -1):
            line = self.span.source.line(number).strip()
            if not line.startswith("--"):
                break
            lines.append(line.lstrip("-").strip())
        return " ".join(reversed(lines))


@define
class Scope:
    definitions: dict[str, Definition] = field(factory=dict)
    aliases: dict[str, Type | None] = field(factory=dict)
    """Expanded already. An alias with an error is None, and matches any type."""

    def copy(self) -> "Scope":
        return Scope(dict(self.definitions), dict(self.aliases))

    def add(self, definitions: Iterable[Definition]) -> None:
        self.definitions.update((definition.name, definition) for definition in definitions)

    def include(self, other: "Scope") -> None:
        self.definitions.update(other.definitions)
        self.aliases.update(other.aliases)

    def expand(self, written: Type) -> Type | None:
        """A type without aliases, or None if it mentions one that has an error."""
        expanded: dict[Type, Type | None] = {}

        def visit(node: Type) -> Recursion[Type | None]:
            if node not in expanded:
                parts = yield each(map(visit, node.parts))
                expanded[node] = None if None in parts else self._expand_node(node, tuple(parts))
            return expanded[node]

        return run(visit(written))

    def _expand_node(self, node: Type, parts: tuple[Type, ...]) -> Type | None:
        if parts:
            return evolve(node, parts=parts)
        if node.head in self.aliases:
            aliased = self.aliases[node.head]
            return aliased and evolve(aliased, bang=aliased.bang or node.bang, span=node.span)
        if node.head in BASE_TYPES or node.is_variable:
            return node
        near = _FOREIGN_TYPE_NAMES.get(node.head.lower(), node.head)
        help = did_you_mean(near, [*BASE_TYPES, LIST, *self.aliases])
        if len(node.head) == 1:
            help = f"a type variable begins with a quote: `'{node.head.lower()}`"
        raise error("unknown-type", f"there is no type `{node.head}`", node.span, help=help)
