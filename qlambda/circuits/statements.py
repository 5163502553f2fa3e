"""A recorded circuit: a flat list of statements on numbered lines, with brackets for classical control."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from qlambda.base.source import Span
from qlambda.evaluator.values import Value
from qlambda.logic.bits import Bit, Logic
from qlambda.quantum.operations import Oracle, Prepare, Release, Unitary

Product: TypeAlias = tuple[tuple[Bit, int], ...]
"""It is 1 if each bit has its value."""


class Measure(NamedTuple):
    line: int
    bit: Bit
    name: str = ""
    """Of the bit, in the file that is shown as written."""


class Assign(NamedTuple):
    """The bit becomes the exclusive or of some products."""

    bit: Bit
    terms: tuple[Product, ...]


class Update(NamedTuple):
    """The variables of a loop take new values, all at once. `conditions.py` turns this into assignments."""

    pairs: Sequence[tuple[Bit, Logic]]


class When(NamedTuple):
    """Up to the matching `End`, statements happen only if the bit has this value."""

    bit: Bit
    value: int


class Otherwise(NamedTuple):
    """The rest of a `When` is for the other value."""


class While(NamedTuple):
    bit: Bit
    value: int


class End(NamedTuple):
    pass


Statement: TypeAlias = Unitary | Oracle | Prepare | Release | Measure | Assign | Update | When | Otherwise | While | End


class Circuit(NamedTuple):
    statements: Sequence[Statement]
    lines: int
    inputs: Sequence[int]
    """The lines of a function's qubits, from left to right."""
    results: Sequence[Value]
    """The value, with lines for its wires. There are several if its form depends on a measurement."""
    span: Span
    names: Sequence[str] = ()
    """Of the lines, if they are a file's own qubits. Such a line is never free for another."""
    conditions: Sequence[Logic] = ()
    """For each result, the bit that says that it is the one."""
    error: float = 0.0
    """A bound on the sum of the errors in its angles."""
