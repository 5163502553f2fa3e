"""Types as they are written and printed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Final, Protocol, TypeAlias, TypeVar

from attrs import evolve, frozen

from qlambda.base.source import NOWHERE, Span
from qlambda.base.spelling import SpellingIndex
from qlambda.base.trampoline import Recursion, each, run

T = TypeVar("T")

BIT: Final = "bit"
QBIT: Final = "qbit"
UNIT: Final = "unit"
INT: Final = "int"
REAL: Final = "real"
LIST: Final = "list"
TENSOR: Final = "*"
SUM: Final = "+"
ARROW: Final = "-o"
PHANTOM: Final = "a phantom"

BASE_TYPES = (BIT, QBIT, UNIT, INT, REAL)
CONTAINERS = frozenset({TENSOR, SUM, LIST})
BINARY_PRECEDENCE = {ARROW: 0, SUM: 1, TENSOR: 2}
_LIST_PRECEDENCE, _ATOM_PRECEDENCE = 3, 4
_UNICODE = {ARROW: "⊸", SUM: "⊕", TENSOR: "⊗", UNIT: "⊤"}


@frozen(eq=False, repr=False, weakref_slot=False)
class Type:
    """A node of a written type: a `head` applied to `parts`, with a `!` in front if `bang` is set.

    The head is one of the constants above, a variable such as `'a`, an alias or a `DataType`. `!!A` is the same as
    `!A`.
    """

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


class DataType(str):
    """The head of a declared data type. Its string value identifies the declaration, and `name` is what is printed.

    A `Type` with this head has one part for each parameter. A skeleton with this head has one for each of `parts`,
    which `checker/data_types.py` computes and explains.
    """

    name: str
    parameters: tuple[str, ...]
    constructors: Sequence["Constructor"]
    parts: tuple[Type, ...]
    is_recursive: bool
    has_lists: bool
    has_choices: bool

    @property
    def fields(self) -> list[Type]:
        """The types of the fields of all its constructors."""
        return [field for constructor in self.constructors for field in constructor.fields]

    @cached_property
    def constructor_spellings(self) -> SpellingIndex:
        return SpellingIndex(dict.fromkeys(constructor.name for constructor in self.constructors))

    @property
    def offers_a_choice(self) -> bool:
        """Whether it has several constructors, or a field that mentions a sum."""
        return len(self.constructors) > 1 or any(node.head == SUM for field in self.fields for node in nodes(field))

    @property
    def has_twin(self) -> bool:
        """Whether it holds only values of its parameters, without `!`. Then it has a bit and a qubit version."""
        return all(part.is_variable or part.head == PHANTOM for part in self.parts) and not any(
            part.bang for part in self.parts
        )


Template: TypeAlias = "int | tuple[str, Sequence[Template]]"
"""The type of a field in terms of `DataType.parts`: the index of a part, or a head applied to more templates."""


class Constructor(int):
    """A constructor of a data type. Its int value is its index, which serves as the side of an `Inject`.

    The body of that injection is one tuple of all the fields.
    """

    name: str
    arity: int
    fields: Sequence[Type]
    templates: Sequence[Template]
    data: DataType | None

    @staticmethod
    def unresolved(name: str, arity: int, index: int = 0) -> "Constructor":
        """Return a constructor whose data type is not yet known, as the parser finds it in a pattern."""
        constructor = Constructor(index)
        constructor.name, constructor.arity, constructor.data = name, arity, None
        return constructor

    @staticmethod
    def of(index: int, name: str, fields: Sequence[Type], data: DataType) -> "Constructor":
        constructor = Constructor.unresolved(name, len(fields), index)
        constructor.fields, constructor.data = fields, data
        return constructor


def is_container(head: str) -> bool:
    """Whether a head is that of a pair, sum, list or data type, whose values are duplicable if their parts are."""
    return head in CONTAINERS or type(head) is DataType


class Node(Protocol):
    """A node of either a written `Type` or the checker's `Flagged` type."""

    @property
    def head(self) -> str: ...
    @property
    def parts(self) -> Sequence["Node"]: ...


def holds_a_qubit(root: Node) -> bool:
    """Whether a value of this type can contain a qubit as data. Qubits that a function captures do not count."""
    pending = [root]
    while pending:
        node = pending.pop()
        if node.head == QBIT:
            return True
        if is_container(node.head):
            pending += node.parts
        if isinstance(node.head, DataType):
            pending += node.head.parts
    return False


def as_written(head: str, parts: Sequence[Type], bang: bool = False) -> Type:
    """Build a written type from the head and the parts of a skeleton. A data type keeps only its parameters."""
    if head == PHANTOM:
        return Type(parts[0].head, parts[0].parts)
    return Type(head, tuple(parts[: len(head.parameters)] if isinstance(head, DataType) else parts), bang)


def tensor(factors: Sequence[Type], span: Span = NOWHERE) -> Type:
    """Build `A ⊗ B ⊗ …`, nested to the right. No factors give the unit type."""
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
        pending += [(part, (node.bang or is_implied) and is_container(node.head)) for part in node.parts[::-1]]
    built: list[Type] = []
    for node, bang in reversed(preorder):
        built.append(Type(node.head, tuple([built.pop() for _ in node.parts]), bang))
    return built[0]


@lru_cache(maxsize=256)
def show_type(root: Type, unicode: bool = False) -> str:
    """Return a type as source text, with only the brackets that it needs."""
    symbols = _UNICODE if unicode else {}
    pieces: list[str] = []
    pending: list[str | tuple[Type, int]] = [(root, 0)]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            pieces.append(item)
            continue
        node, needed = item
        if node.bang:
            pieces.append("!")
            needed = _ATOM_PRECEDENCE
        symbol = node.head.name if isinstance(node.head, DataType) else symbols.get(node.head, node.head)
        if not node.parts:
            pieces.append(symbol)
            continue
        precedence = BINARY_PRECEDENCE.get(node.head, _LIST_PRECEDENCE)
        if precedence < needed:
            pieces.append("(")
            pending.append(")")
        if precedence == _LIST_PRECEDENCE:
            pending += [piece for part in node.parts[::-1] for piece in ((part, _ATOM_PRECEDENCE), " ")]
            pending.append(symbol)
        else:
            pending += [(node.parts[1], precedence), f" {symbol} ", (node.parts[0], precedence + 1)]
    return "".join(pieces)


def variable_name(index: int) -> str:
    """Return the name of the type variable with this index: `'a` to `'z`, then `'a1` and so on."""
    return f"'{chr(ord('a') + index % 26)}{index // 26 or ''}"


def field_types(constructor: Constructor, parts: Sequence[T], build: Callable[[str, tuple[T, ...]], T]) -> list[T]:
    """Return the types of a constructor's fields, given the `parts` of its data type.

    `build` makes a node from a head and parts, so this works for both skeletons and flagged types.
    """

    def visit(template: Template) -> Recursion[T] | T:
        return parts[template] if isinstance(template, int) else structure(*template)

    def structure(head: str, inner: Sequence[Template]) -> Recursion[T]:
        return build(head, tuple((yield each(map(visit, inner)))))

    return [run(visit(template)) for template in constructor.templates]


def joined(fields: Sequence[T], build: Callable[[str, tuple[T, ...]], T]) -> T:
    """Return the type of the tuple of a constructor's fields. `build` makes a node from a head and parts."""
    whole = fields[-1] if fields else build(UNIT, ())
    for field in reversed(fields[:-1]):
        whole = build(TENSOR, (field, whole))
    return whole


def with_arguments(root: Type, arguments: Mapping[str, Type]) -> Type:
    """Substitute `arguments` for the type variables of a type."""

    def visit(node: Type) -> Recursion[Type]:
        if node.head in arguments:
            return evolve(arguments[node.head], bang=True) if node.bang else arguments[node.head]
        return evolve(node, parts=tuple((yield each(map(visit, node.parts)))))

    return run(visit(root))
