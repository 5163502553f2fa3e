"""Helpers for building core terms: safe names, calls and annotations."""

from collections.abc import Callable, Iterable, Sequence

from qlambda.base.source import Span
from qlambda.quantum.gates import GATE_NAMES
from qlambda.syntax.declarations import Def
from qlambda.syntax.lexer import KEYWORDS, LAMBDAS
from qlambda.syntax.primitives import PRIMITIVES
from qlambda.syntax.terms import Annotated, If, Lambda, Number, Operator, Term, Var, apply, tuple_of
from qlambda.syntax.type_parser import DECLARATION_WORDS
from qlambda.syntax.types import BIT, INT, Type

ORDERINGS = ("<", "<=", ">", ">=")

# A translation calls these, so no variable of the user's may shadow them.
_PRELUDE = ("not", "and", "or", "xor", "when", "iterate", "to_int", "compose", "id")
# This list never grows: a file's own gate or procedure must keep its name, by which other files import it.
_GATES = "I X Y Z H S Sdg T Tdg CNOT CZ CH SWAP CCNOT CSWAP Rx Ry Rz P CP"
_CONSTANTS = (*_GATES.split(), *(name for name in PRIMITIVES if name not in GATE_NAMES))
_RESERVED = frozenset({*KEYWORDS, *DECLARATION_WORDS, *_CONSTANTS, *_PRELUDE, "error", "main", "loop", "_"})


class Names:
    """A supply of core names for a source program. Each is unique, not reserved, and close to the original."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._protected = {*_RESERVED, *reserved}
        self._taken = set[str]()
        self._counts: dict[str, int] = {}
        self._stable: dict[str, str] = {}

    def fresh(self, wanted: str) -> str:
        """Return an unused core name that resembles `wanted`. A clash is resolved with a prime, as in `x'` or `x'2`."""
        name = base = f"q{wanted}" if wanted[0].isdigit() else "".join(map(_spelled_for_core, wanted))
        while name in self._taken or name in self._protected:
            count = self._counts[base] = self._counts.get(base, 0) + 1
            name = f"{base}'" if count == 1 else f"{base}'{count}"
        self._taken.add(name)
        return name

    def protect(self, name: str) -> None:
        """Reserve the name of a definition, so that no variable of an `inner` supply shadows it."""
        self._protected.add(name)

    def inner(self) -> "Names":
        """Return a supply for a separate top-level function. It may reuse any name that is not protected."""
        names = Names()
        names._protected = self._protected
        return names

    def checkpoint(self) -> Callable[[], None]:
        """Return a function that makes the names given out after this call available again."""
        saved = set(self._taken), dict(self._counts), dict(self._stable)

        def restore() -> None:
            self._taken, self._counts, self._stable = saved

        return restore

    def of(self, source_name: str) -> str:
        """Return the core name for a source name. It is fresh the first time, and the same after that."""
        if source_name not in self._stable:
            self._stable[source_name] = self.fresh(source_name)
        return self._stable[source_name]


def _spelled_for_core(character: str) -> str:
    """Return what stands for one character of a source name in a core name."""
    if character in LAMBDAS:
        return "lambda"
    return character if character.isalnum() else "_"


def call(function: str, span: Span, *arguments: Term) -> Term:
    return apply(Var(function, span), *arguments)


def ordering(symbol: str, left: Term, right: Term, span: Span) -> Term:
    """Build `left < right`, or another of `ORDERINGS`, from the core's `lt` and `le`."""
    name = "le" if symbol.endswith("=") else "lt"
    return call(name, span, left, right) if symbol.startswith("<") else call(name, span, right, left)


def variables(names: Sequence[str], span: Span) -> Term:
    """Build the tuple of these variables, for use as a term or as a pattern."""
    return Var(names[0], span) if len(names) == 1 else tuple_of([Var(name, span) for name in names], span)


def number(value: int | float, span: Span) -> Term:
    """Build a numeral as the parser would, with a minus as an operator, so that it prints and reads back the same."""
    return Operator("-", (Number(-value, span),), span) if value < 0 else Number(value, span)


def bit_as_int(bit: Term) -> Term:
    return If(bit, Number(1, bit.span), Number(0, bit.span), bit.span)


def core_type(kind: str) -> Type:
    """Return the core type for a variable of this kind. A bit is `!bit`, so that it can be read many times."""
    return Type(kind, bang=kind == BIT)


def typed(term: Term, kind: str) -> Term:
    """Annotate a term if its kind is `int`, since a bare `0` or `1` would be inferred as a bit."""
    return Annotated(term, Type(INT), term.span) if kind == INT else term


def function(parameters: Sequence[tuple[str, str]], body: Term, span: Span) -> Term:
    """Build a function of a tuple of variables. Each parameter is a name and a kind."""
    pattern = tuple_of([Annotated(Var(name, span), core_type(kind), span) for name, kind in parameters], span)
    return Lambda(pattern, body, span)


def main(inputs: Sequence[tuple[str, str]], body: Term, span: Span) -> Def:
    """Build the definition of `main`: a function of the tuple of inputs, or just `body` if there are none."""
    return Def((Var("main", span),), (function(inputs, body, span) if inputs else body,))
