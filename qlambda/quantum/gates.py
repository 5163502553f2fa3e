"""The table of gates, with one record for each, from which all other facts about gates are derived.

It is plain Python, so that `check` needs no NumPy.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from fractions import Fraction

    from qlambda.symbolic.polynomials import Polynomial

Rows: TypeAlias = tuple[tuple[complex, ...], ...]


class Gate(NamedTuple):
    """A unitary matrix with a name. Controls are not part of it: they belong to the operation."""

    name: str
    rows: Rows
    angle: float | None = None
    declared: bool = False
    unknown_angle: "Polynomial | None" = None
    """The angle of a rotation in a claim about all reals. Such a gate has no `angle`, and its rows have no entries."""

    @property
    def qubits(self) -> int:
        return len(self.rows).bit_length() - 1


def _diagonal(*entries: complex) -> Rows:
    return tuple(tuple(entry * (i == j) for j in range(len(entries))) for i, entry in enumerate(entries))


def dagger(rows: Rows) -> Rows:
    return tuple(tuple(entry.conjugate() for entry in column) for column in zip(*rows, strict=True))


class Part(NamedTuple):
    """One gate of a decomposition. Its targets and controls are indices into the targets of the decomposed gate."""

    name: str
    targets: tuple[int, ...] = (0,)
    controls: tuple[int, ...] = ()
    angle: float = 0.0
    angle_factor: float = 0.0
    """The part's angle is `angle`, plus this multiple of the angle of the decomposed gate."""


class Decomposition(NamedTuple):
    """A gate written as `basis`, then `core`, then the inverse of `basis`, exactly and with its global phase.

    To control the gate, it is enough to control the core.
    """

    core: tuple[Part, ...]
    basis: tuple[Part, ...] = ()


class Cost(NamedTuple):
    """The cost of a gate on a fault-tolerant machine, by the convention of docs/circuits.md."""

    toffoli: int = 0
    t_count: int = 0
    rotations: int = 0
    """The number of gates with no exact Clifford+T form. They add to neither of the other counts."""


class GateRecord(NamedTuple):
    """All that is known of one gate, or of one family of rotations."""

    name: str
    meaning: str
    matrix: Rows | Callable[[float], Rows]
    """The matrix, or for a rotation a function from the angle to it. Angles must add, and 4π must be a period."""
    decomposition: Decomposition | None
    """Only X, P and the global phase have none. Each other gate comes down to those and to H without controls."""
    inverse: str = ""
    """The name of the inverse, for a fixed gate that is not self-inverse."""
    controlled: tuple[tuple[str, str], ...] = ()
    """The name and the meaning of the gate under one control, under two, and so on."""
    openqasm: str = ""
    """Its name in `stdgates.inc`. A gate without one is exported as its decomposition."""
    openqasm_controls: float = 0
    """The most controls with which it is exported under that name."""
    cost: tuple[Cost, ...] = (Cost(), Cost())
    """The cost alone and under one control, for a fixed gate that is exported by name.

    The cost of a rotation depends on its angle instead.
    """


ROOT_HALF = math.sqrt(0.5)
GLOBAL_PHASE = "gphase"

_X: Rows = ((0, 1), (1, 0))
_Y: Rows = ((0, -1j), (1j, 0))
_SX: Rows = ((0.5 + 0.5j, 0.5 - 0.5j), (0.5 - 0.5j, 0.5 + 0.5j))


def _tensor_square(rows: Rows) -> Rows:
    """Return the tensor product of a matrix with itself."""
    return tuple(tuple(a * b for a in first for b in second) for first in rows for second in rows)


def _rotations_about(pauli: Rows) -> Callable[[float], Rows]:
    """Return the function from `t` to the rotation `exp(-it pauli/2)`."""

    def matrix(angle: float) -> Rows:
        cosine, sine = math.cos(angle / 2), -1j * math.sin(angle / 2)
        rows = [[sine * entry for entry in row] for row in pauli]
        for index, row in enumerate(rows):
            row[index] += cosine
        return tuple(map(tuple, rows))

    return matrix


def _phase(angle: float) -> Decomposition:
    return Decomposition((Part("P", angle=angle),))


def _on_both(name: str) -> tuple[Part, ...]:
    return Part(name, (0,)), Part(name, (1,))


_RECORDS = (
    GateRecord("I", "The identity.", _diagonal(1, 1), Decomposition(()), openqasm="id"),
    GateRecord(
        "X",
        "Pauli X, the bit flip.",
        _X,
        None,
        controlled=(
            ("CNOT", "X on the second qubit, controlled by the first."),
            ("CCNOT", "Toffoli: X on the third qubit, controlled by the first two."),
        ),
        openqasm="x",
        openqasm_controls=math.inf,
    ),
    GateRecord("Y", "Pauli Y.", _Y, Decomposition((Part("X"),), (Part("Sdg"),)), openqasm="y", openqasm_controls=1),
    GateRecord(
        "Z",
        "Pauli Z, the phase flip.",
        _diagonal(1, -1),
        _phase(math.pi),
        controlled=(("CZ", "Z on the second qubit, controlled by the first."),),
        openqasm="z",
        openqasm_controls=1,
    ),
    GateRecord(
        "H",
        "Hadamard.",
        ((ROOT_HALF, ROOT_HALF), (ROOT_HALF, -ROOT_HALF)),
        Decomposition((Part("Z"),), (Part("Ry", angle=-math.pi / 4),)),
        controlled=(("CH", "H on the second qubit, controlled by the first."),),
        openqasm="h",
    ),
    GateRecord("S", "diag(1, i).", _diagonal(1, 1j), _phase(math.pi / 2), inverse="Sdg", openqasm="s"),
    GateRecord("Sdg", "The inverse of S.", _diagonal(1, -1j), _phase(-math.pi / 2), inverse="S", openqasm="sdg"),
    GateRecord(
        "T",
        "diag(1, exp(i pi/4)).",
        _diagonal(1, complex(ROOT_HALF, ROOT_HALF)),
        _phase(math.pi / 4),
        inverse="Tdg",
        openqasm="t",
        cost=(Cost(t_count=1),),
    ),
    GateRecord(
        "Tdg",
        "The inverse of T.",
        _diagonal(1, complex(ROOT_HALF, -ROOT_HALF)),
        _phase(-math.pi / 4),
        inverse="T",
        openqasm="tdg",
        cost=(Cost(t_count=1),),
    ),
    GateRecord(
        "SX",
        "The square root of X: [[1 + i, 1 - i], [1 - i, 1 + i]] / 2.",
        _SX,
        Decomposition((Part("S"),), (Part("H"),)),
        inverse="SXdg",
        openqasm="sx",
    ),
    GateRecord("SXdg", "The inverse of SX.", dagger(_SX), Decomposition((Part("Sdg"),), (Part("H"),)), inverse="SX"),
    GateRecord(
        "SWAP",
        "Exchanges the states of two qubits.",
        ((1, 0, 0, 0), (0, 0, 1, 0), (0, 1, 0, 0), (0, 0, 0, 1)),
        Decomposition((Part("X", (1,), (0,)),), (Part("X", (0,), (1,)),)),
        controlled=(("CSWAP", "Fredkin: SWAP on the last two qubits, controlled by the first."),),
        openqasm="swap",
        openqasm_controls=1,
        cost=(Cost(), Cost(toffoli=1, t_count=7)),
    ),
    GateRecord(
        "Rx",
        "`Rx t` is exp(-itX/2).",
        lambda t: ((math.cos(t / 2), -1j * math.sin(t / 2)), (-1j * math.sin(t / 2), math.cos(t / 2))),
        Decomposition((Part("Rz", angle_factor=1),), (Part("H"),)),
        openqasm="rx",
        openqasm_controls=1,
    ),
    GateRecord(
        "Ry",
        "`Ry t` is exp(-itY/2).",
        lambda t: ((math.cos(t / 2), -math.sin(t / 2)), (math.sin(t / 2), math.cos(t / 2))),
        Decomposition((Part("Rx", angle_factor=1),), (Part("Sdg"),)),
        openqasm="ry",
        openqasm_controls=1,
    ),
    GateRecord(
        "Rz",
        "`Rz t` is exp(-itZ/2).",
        lambda t: ((cmath.exp(-0.5j * t), 0), (0, cmath.exp(0.5j * t))),
        Decomposition((Part("P", angle_factor=1), Part(GLOBAL_PHASE, (), angle_factor=-1 / 2))),
        openqasm="rz",
        openqasm_controls=1,
    ),
    GateRecord(
        "P",
        "`P t` is diag(1, exp(it)).",
        lambda t: ((1, 0), (0, cmath.exp(1j * t))),
        None,
        controlled=(("CP", "`CP t` is `P t` on the second qubit, controlled by the first."),),
        openqasm="p",
        openqasm_controls=math.inf,
    ),
    GateRecord(
        "Rxx",
        "`Rxx t` is exp(-it X⊗X/2).",
        _rotations_about(_tensor_square(_X)),
        Decomposition((Part("Rzz", (0, 1), angle_factor=1),), _on_both("H")),
    ),
    GateRecord(
        "Ryy",
        "`Ryy t` is exp(-it Y⊗Y/2).",
        _rotations_about(_tensor_square(_Y)),
        Decomposition((Part("Rzz", (0, 1), angle_factor=1),), _on_both("SX")),
    ),
    GateRecord(
        "Rzz",
        "`Rzz t` is exp(-it Z⊗Z/2).",
        _rotations_about(_diagonal(1, -1, -1, 1)),
        Decomposition((Part("Rz", (1,), angle_factor=1),), (Part("X", (1,), (0,)),)),
    ),
    GateRecord(
        GLOBAL_PHASE, "`gphase t x` multiplies by exp(it).", lambda t: ((cmath.exp(1j * t),),), None, openqasm="gphase"
    ),
)

GATES = {record.name: record for record in _RECORDS}
FIXED = {name: Gate(name, record.matrix) for name, record in GATES.items() if not callable(record.matrix)}
ROTATIONS = {name: record.matrix for name, record in GATES.items() if callable(record.matrix)}


class GateName(NamedTuple):
    """What a name of the language stands for: a gate of the table, under some controls."""

    base: str
    controls: int
    meaning: str


GATE_NAMES = {
    name: GateName(record.name, controls, meaning)
    for record in _RECORDS
    if record.name != GLOBAL_PHASE  # It takes any quantum data, and so is a primitive of another type.
    for controls, (name, meaning) in enumerate([(record.name, record.meaning), *record.controlled])
}
_NAME_OF = {(entry.base, entry.controls): name for name, entry in GATE_NAMES.items()}


class AppliedGate(NamedTuple):
    """A gate of the table on some wires. It has no matrix, which makes it cheap to decompose."""

    name: str
    angle: float | None
    targets: tuple[int, ...]
    controls: tuple[int, ...]

    @property
    def gate(self) -> Gate:
        return FIXED[self.name] if self.angle is None else rotation(self.name, self.angle)

    def parts(self) -> Iterator["AppliedGate"]:
        """Yield the gates of its decomposition, one level deep."""
        decomposition = GATES[self.name].decomposition
        assert decomposition is not None
        basis = [self._applied(part, ()) for part in decomposition.basis]
        yield from basis
        for part in decomposition.core:
            yield self._applied(part, self.controls)
        for name, angle, targets, controls in reversed(basis):
            yield AppliedGate(GATES[name].inverse or name, None if angle is None else -angle, targets, controls)

    def _applied(self, part: Part, controls: tuple[int, ...]) -> "AppliedGate":
        angle = None if part.name in FIXED else part.angle + part.angle_factor * (self.angle or 0.0)
        wire = self.targets.__getitem__
        return AppliedGate(part.name, angle, tuple(map(wire, part.targets)), (*controls, *map(wire, part.controls)))


def is_in_table(gate: Gate) -> bool:
    """Whether `GATES` describes this gate. A declared gate is not in it, even if it has the same name as one there."""
    return not gate.declared and gate.name in GATES


@lru_cache(maxsize=4096)
def rotation(name: str, angle: float) -> Gate:
    return Gate(name, ROTATIONS[name](angle), angle)


def unknown_rotation(name: str, angle: "Polynomial") -> Gate:
    return Gate(name, ((),) * len(rotation(name, 0.0).rows), unknown_angle=angle)


def pi_multiple(angle: float) -> "Fraction | None":
    """Return the fraction `n / d` if the angle is within an ulp of `n * pi / d` for small `n` and `d`, or else None."""
    from fractions import Fraction

    ratio = Fraction(angle / math.pi).limit_denominator(4096)
    is_near = abs(ratio.numerator * math.pi / ratio.denominator - angle) <= math.ulp(angle)
    return ratio if is_near and 0 < abs(ratio.numerator) < 4096 else None


def exact_pi_multiple(angle: float) -> "Fraction | None":
    """As `pi_multiple`, but only if `n * pi / d` evaluates to this very double, so that it can be written so."""
    ratio = pi_multiple(angle)
    return ratio if ratio and ratio.numerator * math.pi / ratio.denominator == angle else None


def with_controls(gate: Gate, controls: int) -> Rows:
    """Return the matrix of the controlled gate, with the controls as the most significant qubits."""
    skipped = (len(gate.rows) << controls) - len(gate.rows)
    return _diagonal(*[1] * (skipped + len(gate.rows)))[:skipped] + tuple((0,) * skipped + row for row in gate.rows)


def inverse(gate: Gate) -> Gate:
    if gate.unknown_angle is not None:
        return gate._replace(unknown_angle=gate.unknown_angle.scaled(-1))
    if gate.declared:
        name = gate.name.removesuffix("†") if gate.name.endswith("†") else gate.name + "†"
        return Gate(name, dagger(gate.rows), declared=True)
    return FIXED[GATES[gate.name].inverse or gate.name] if gate.angle is None else rotation(gate.name, -gate.angle)


def controlled_name(gate: Gate, controls: int) -> str:
    """Return the name of a controlled gate: the language's own, such as `CNOT`, or else one with a `C` per control."""
    if gate.declared:
        return "C" * controls + gate.name
    if gate.name == "X" and controls:
        return "C" * controls + "NOT"
    return _NAME_OF.get((gate.name, controls), "C" * controls + gate.name)
