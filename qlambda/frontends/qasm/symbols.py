"""What the names of an OpenQASM program stand for, and the values of its expressions."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from attrs import define

from qlambda.syntax.terms import Term


class Scalar(NamedTuple):
    """A bit, an int or a real: its core term, and its value if that is known before the run."""

    kind: str
    term: Term
    constant: int | float | None = None
    bits: Sequence["Scalar"] = ()
    """The register that an int was cast from, if it was, least significant first."""
    width: int | None = None


Register: TypeAlias = list[Scalar]
"""Bits, index 0 first."""


class Cells(NamedTuple):
    """Qubits or bits, each a core variable. An alias or a slice shares them."""

    kind: str
    names: Sequence[str]
    is_register: bool


@define
class Variable:
    """A bool, an int, a float or an angle."""

    name: str
    kind: str
    width: int | None = None
    is_signed: bool = True
    is_angle: bool = False
    is_constant: bool = False
    known: int | float | None = None


Symbol: TypeAlias = Cells | Variable
