"""A recorded circuit: a flat list of statements on numbered lines, with brackets for classical control."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from qlambda.base.source import Span
from qlambda.evaluator.symbolic import Unknown
from qlambda.evaluator.truth_tables import TruthTable
from qlambda.evaluator.values import Value
from qlambda.quantum.operations import Oracle, Prepare, Release, Unitary

Bit: TypeAlias = Unknown


class Measure(NamedTuple):
    line: int
    bit: Bit


class Assign(NamedTuple):
    bit: Bit
    source: Bit | int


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


Statement: TypeAlias = Unitary | Oracle | Prepare | Release | Measure | Assign | When | Otherwise | While | End


class Abandoned(NamedTuple):
    """A test that kept coming back in new states, where the recording was cut short."""

    span: Span
    rounds: int


class Circuit(NamedTuple):
    statements: Sequence[Statement]
    lines: int
    inputs: int
    """The first lines hold a function's qubits, from left to right."""
    results: Sequence[Value]
    """The value, with lines for its wires. There are several if its form depends on a measurement."""
    span: Span
    abandoned: Abandoned | None = None


def bits_read(statement: Statement) -> list[Bit]:
    if isinstance(statement, Assign):
        return [statement.source] if isinstance(statement.source, Unknown) else []
    if isinstance(statement, Oracle) and isinstance(statement.table, TruthTable):
        return statement.table.unknown
    return [statement.bit] if isinstance(statement, When | While) else []


def tidied(statements: Sequence[Statement], wanted: Sequence[Bit]) -> list[Statement]:
    """Without assignments that nothing needs, and without tests that guard nothing."""
    needed, size = set(wanted), -1
    kept: list[Statement] = []
    while size != len(needed):  # A loop can need a bit that is assigned further down.
        size, kept = len(needed), []
        for statement in reversed(statements):
            if isinstance(statement, Assign) and statement.bit not in needed:
                continue
            if isinstance(statement, When | Otherwise) and isinstance(kept[-1], End):
                if isinstance(statement, When):
                    kept.pop()
                continue
            if isinstance(statement, When) and isinstance(kept[-1], Otherwise):
                kept.pop()
                statement = When(statement.bit, 1 - statement.value)
            needed.update(bits_read(statement))
            kept.append(statement)
    return kept[::-1]
