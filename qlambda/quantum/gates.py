"""The table of gates. It is plain Python, so that `check` starts without NumPy."""

import cmath
import math
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from fractions import Fraction

Rows: TypeAlias = tuple[tuple[complex, ...], ...]


class Written(NamedTuple):
    """How an OpenQASM file writes a gate. The operation has all its qubits as targets, the controls first."""

    symbol: str
    angles: tuple[float, ...] = ()
    controls: tuple[bool, ...] = ()
    """False for one that acts on 0."""
    is_standard: bool = False
    reads: tuple[str, ...] = ()
    """The measured bits that its angles come from."""


RESET, BARRIER, STORE = " reset", " barrier", " store"
"""Written things that are no gates. A store names the bit of the next measurement."""


class Gate(NamedTuple):
    """A unitary matrix with a name. Controls are not part of it: they belong to the operation."""

    name: str
    rows: Rows
    angle: float | None = None
    declared: bool = False
    written: Written | None = None
    """Such a gate has no matrix. It is only counted and drawn."""

    @property
    def qubits(self) -> int:
        return len(self.rows).bit_length() - 1


def _diagonal(*entries: complex) -> Rows:
    return tuple(tuple(entry * (i == j) for j in range(len(entries))) for i, entry in enumerate(entries))


def dagger(rows: Rows) -> Rows:
    return tuple(tuple(entry.conjugate() for entry in column) for column in zip(*rows, strict=True))


ROOT_HALF = math.sqrt(0.5)

FIXED = {
    name: Gate(name, rows)
    for name, rows in {
        "I": _diagonal(1, 1),
        "X": ((0, 1), (1, 0)),
        "Y": ((0, -1j), (1j, 0)),
        "Z": _diagonal(1, -1),
        "H": ((ROOT_HALF, ROOT_HALF), (ROOT_HALF, -ROOT_HALF)),
        "S": _diagonal(1, 1j),
        "Sdg": _diagonal(1, -1j),
        "T": _diagonal(1, complex(ROOT_HALF, ROOT_HALF)),
        "Tdg": _diagonal(1, complex(ROOT_HALF, -ROOT_HALF)),
        "SWAP": ((1, 0, 0, 0), (0, 0, 1, 0), (0, 1, 0, 0), (0, 0, 0, 1)),
    }.items()
}

GLOBAL_PHASE = "gphase"

ROTATIONS: dict[str, Callable[[float], Rows]] = {
    "Rx": lambda t: ((math.cos(t / 2), -1j * math.sin(t / 2)), (-1j * math.sin(t / 2), math.cos(t / 2))),
    "Ry": lambda t: ((math.cos(t / 2), -math.sin(t / 2)), (math.sin(t / 2), math.cos(t / 2))),
    "Rz": lambda t: ((cmath.exp(-0.5j * t), 0), (0, cmath.exp(0.5j * t))),
    "P": lambda t: ((1, 0), (0, cmath.exp(1j * t))),
    GLOBAL_PHASE: lambda t: ((cmath.exp(1j * t),),),
}


class GateName(NamedTuple):
    """What a name of the language stands for: a gate of the tables above, under some controls."""

    base: str
    controls: int
    meaning: str


GATE_NAMES = {
    "I": GateName("I", 0, "The identity."),
    "X": GateName("X", 0, "Pauli X, the bit flip."),
    "Y": GateName("Y", 0, "Pauli Y."),
    "Z": GateName("Z", 0, "Pauli Z, the phase flip."),
    "H": GateName("H", 0, "Hadamard."),
    "S": GateName("S", 0, "diag(1, i)."),
    "Sdg": GateName("Sdg", 0, "The inverse of S."),
    "T": GateName("T", 0, "diag(1, exp(i pi/4))."),
    "Tdg": GateName("Tdg", 0, "The inverse of T."),
    "CNOT": GateName("X", 1, "X on the second qubit, controlled by the first."),
    "CZ": GateName("Z", 1, "Z on the second qubit, controlled by the first."),
    "CH": GateName("H", 1, "H on the second qubit, controlled by the first."),
    "SWAP": GateName("SWAP", 0, "Exchanges the states of two qubits."),
    "CCNOT": GateName("X", 2, "Toffoli: X on the third qubit, controlled by the first two."),
    "CSWAP": GateName("SWAP", 1, "Fredkin: SWAP on the last two qubits, controlled by the first."),
    "Rx": GateName("Rx", 0, "`Rx t` is exp(-itX/2)."),
    "Ry": GateName("Ry", 0, "`Ry t` is exp(-itY/2)."),
    "Rz": GateName("Rz", 0, "`Rz t` is exp(-itZ/2)."),
    "P": GateName("P", 0, "`P t` is diag(1, exp(it))."),
    "CP": GateName("P", 1, "`CP t` is `P t` on the second qubit, controlled by the first."),
}
_NAME_OF = {(entry.base, entry.controls): name for name, entry in GATE_NAMES.items()}
_INVERSE = {name: other for name, gate in FIXED.items() for other in FIXED.values() if dagger(gate.rows) == other.rows}


@lru_cache(maxsize=4096)
def rotation(name: str, angle: float) -> Gate:
    return Gate(name, ROTATIONS[name](angle), angle)


def turns_of(angle: float) -> "Fraction | None":
    """`n / d`, if the angle is what a program gets for `n * pi / d` with small numbers."""
    from fractions import Fraction

    ratio = Fraction(angle / math.pi).limit_denominator(4096)
    is_near = abs(ratio.numerator * math.pi / ratio.denominator - angle) <= math.ulp(angle)
    return ratio if is_near and 0 < abs(ratio.numerator) < 4096 else None


def with_controls(gate: Gate, controls: int) -> Rows:
    """The whole matrix: the identity, except where every control is 1."""
    skipped = (len(gate.rows) << controls) - len(gate.rows)
    return _diagonal(*[1] * (skipped + len(gate.rows)))[:skipped] + tuple((0,) * skipped + row for row in gate.rows)


def inverse(gate: Gate) -> Gate:
    if gate.declared:
        name = gate.name.removesuffix("†") if gate.name.endswith("†") else gate.name + "†"
        return Gate(name, dagger(gate.rows), declared=True)
    return _INVERSE[gate.name] if gate.angle is None else rotation(gate.name, -gate.angle)


def controlled_name(gate: Gate, controls: int) -> str:
    """`CNOT` for X under one control; a `C` for each control where the language has no name."""
    if gate.declared:
        return "C" * controls + gate.name
    if gate.name == "X" and controls:
        return "C" * controls + "NOT"
    return _NAME_OF.get((gate.name, controls), "C" * controls + gate.name)
