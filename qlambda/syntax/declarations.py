"""The top-level declarations of a file."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from attrs import frozen

from qlambda.base.diagnostics import Diagnostic
from qlambda.base.source import Span
from qlambda.quantum.gates import Rows
from qlambda.syntax.terms import Annotated, Term, Var
from qlambda.syntax.types import Type


@frozen(eq=False, repr=False)
class Def:
    """One definition, or with `recursive` a group of them joined by `and`."""

    names: tuple[Var, ...]
    bodies: tuple[Term, ...]
    recursive: bool = False


@frozen(eq=False, repr=False)
class GateDeclaration:
    """A gate that is declared by its matrix: `gate G = [[...]]`."""

    name: Var
    matrix: Rows


@frozen(eq=False, repr=False)
class MeasurementDeclaration:
    """A general measurement, by its Kraus operators: one for each outcome."""

    name: Var
    operators: tuple[Rows, ...]


@frozen(eq=False, repr=False)
class Alias:
    """A type alias: `type t = A`."""

    name: Var
    type: Type


class DataDefinition(NamedTuple):
    """One algebraic data type: its name, its type parameters, and each constructor with the types of its fields."""

    name: Var
    parameters: Sequence[Var]
    constructors: Sequence[tuple[Var, Sequence[Type]]]


@frozen(eq=False, repr=False)
class Data:
    """A group of data types, which may be mutually recursive."""

    definitions: Sequence[DataDefinition]


@frozen(eq=False, repr=False)
class Claim:
    """A property for `verify` to decide, optionally for each value of `variable` in `sizes`.

    `terms` holds one term of type `bit`, the two sides of `===`, or the precondition, program and postcondition of a
    Hoare triple. With a `comparison`, it holds the `M` and the bound of `Pr[M] >= bound`.
    """

    name: Var
    terms: tuple[Term, ...]
    variable: Var | None = None
    sizes: tuple[range, ...] = ()
    unitaries: tuple[Annotated, ...] = ()
    """The variables that range over all unitaries, with their types."""
    comparison: str = ""
    up_to: float | None = None
    """For `===`, the worst-case trace distance that is allowed."""

    @property
    def is_equivalence(self) -> bool:
        return len(self.terms) == 2 and not self.comparison


@frozen(eq=False, repr=False)
class Import:
    """An `import` of a module by its name."""

    module: str
    span: Span
    names: tuple[Var, ...] | None = None
    """The only names that it brings in, or None for all that the module declares."""


@frozen(eq=False, repr=False)
class Broken:
    """A declaration with a syntax error. Its names stay in scope, so that their uses raise no more errors."""

    keyword: str
    names: tuple[Var, ...]
    diagnostics: tuple[Diagnostic, ...]


Declaration: TypeAlias = Def | GateDeclaration | MeasurementDeclaration | Alias | Data | Claim | Import | Broken


def type_names(declaration: Declaration | None) -> list[Var]:
    """Return the names of the types that a declaration defines."""
    if isinstance(declaration, Data):
        return [definition.name for definition in declaration.definitions]
    return [declaration.name] if isinstance(declaration, Alias) else []
