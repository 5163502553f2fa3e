"""The table of constants, which the checker, the evaluators and the reference all read."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from qlambda.base.arithmetic import Numeric, at_most, less
from qlambda.quantum.gates import FIXED, GATE_NAMES, GATES, GLOBAL_PHASE, Gate, rotation
from qlambda.quantum.marks import Mark


class Primitive(NamedTuple):
    """A built-in constant `c` with its type `!A_c`. It reduces once it has `arity` arguments.

    In `type`, `'q` and `'r` range over quantum data, and `'c` and `'d` over the same shapes made of bits. `'u` and `'v`
    range over quantum data that needs no classical counterpart, and `'n` over numbers. A function that a primitive
    takes must be unitary.
    """

    name: str
    type: str
    arity: int
    meaning: str
    calculate: Callable[..., Numeric] | None = None
    gate: Gate | None = None
    rotation: str | None = None
    controls: int = 0
    effect: str = ""
    """Why calling it is not unitary, if it is not."""
    mark: Mark | None = None
    """The mark, such as a barrier or a label, that it records on the wires of its last argument."""
    bit_name: str = ""
    """The OpenQASM name of the bit that receives its measurement outcome."""
    gates: "tuple[GateApplication, ...]" = ()
    """The gates that it applies, if it is a `GATE_SEQUENCE`."""

    @property
    def is_gate(self) -> bool:
        return self.gate is not None or self.rotation is not None

    @property
    def width(self) -> int:
        """How many qubits a gate takes, with its controls."""
        return self.controls + (self.gate or rotation(self.rotation or "", 0.0)).qubits


class GateApplication(NamedTuple):
    """One gate of a `GATE_SEQUENCE`, which takes a tuple of functions and then a tuple of qubits."""

    function: Primitive | int
    """A built-in gate, or a position in the tuple of functions."""
    angles: tuple[float, ...]
    qubits: tuple[int, ...]
    """Positions in the tuple of qubits."""


def gate_primitive(name: str, gate: Gate, controls: int = 0, meaning: str = "") -> Primitive:
    """Return the primitive that applies a fixed gate to a tuple of qubits, with the controls first."""
    wires = f"qbit^{gate.qubits + controls}"
    return Primitive(name, f"!({wires} -o {wires})", 1, meaning, gate=gate, controls=controls)


def _named_gate(name: str) -> Primitive:
    """Return the primitive for a name in the table of gates. A rotation takes its angle first."""
    base, controls, meaning = GATE_NAMES[name]
    if base in FIXED:
        return gate_primitive(name, FIXED[base], controls, meaning)
    wires = f"qbit^{rotation(base, 0.0).qubits + controls}"
    return Primitive(name, f"!(real -o !({wires} -o {wires}))", 2, meaning, rotation=base, controls=controls)


def _real_function(name: str, meaning: str) -> Primitive:
    return Primitive(name, "!(real -o real)", 1, meaning, getattr(math, name))


_MEASURES, _CREATES = "measures a qubit", "creates a qubit"
_ON_INTS, _COMPARISON = "!(int -o !(int -o int))", "!('n -o !('n -o !bit))"

_TABLE = (
    Primitive("new", "!(bit -o qbit)", 1, "Creates a qubit in the state 0 or 1.", effect=_CREATES),
    Primitive("meas", "!(qbit -o !bit)", 1, "Measures a qubit in the Z basis, and consumes it.", effect=_MEASURES),
    Primitive("prepare", "!('c -o 'q)", 1, "Applies `new` to every bit of a shape.", effect=_CREATES),
    Primitive("measure", "!('q -o !'c)", 1, "Applies `meas` to every qubit of a shape.", effect=_MEASURES),
    *map(_named_gate, GATE_NAMES),
    Primitive("gphase", "!(real -o !('u -o 'u))", 2, GATES[GLOBAL_PHASE].meaning, rotation=GLOBAL_PHASE),
    Primitive("adj", "!(!('u -o 'v) -o !('v -o 'u))", 2, "The inverse of a unitary function."),
    Primitive(
        "ctrl",
        "!(!('u -o 'u) -o !(qbit * 'u -o qbit * 'u))",
        2,
        "`ctrl f <c, x>` applies `f` to `x`, controlled by `c`. A global phase of `f` becomes a relative phase.",
    ),
    Primitive(
        "pow",
        "!(real -o !(!('u -o 'u) -o !('u -o 'u)))",
        3,
        "`pow t f` is the principal power of a unitary function on at most 8 qubits: `pow 0.5 Z` is `S`.",
    ),
    Primitive(
        "oracle",
        "!(!(!'c -o 'd) -o !('q * 'r -o 'q * 'r))",
        2,
        "`oracle f <x, y>` takes the basis state `x, y` to `x, y xor f x`.",
    ),
    Primitive(
        "with_ancilla",
        "!((qbit * 'u -o qbit * 'v) -o 'u -o 'v)",
        2,
        "`with_ancilla f x` runs `f <a, x>` with a fresh qubit `a`, which must start and end in state 0.",
    ),
    Primitive(
        "unpack",
        "!('q -o !'c * list qbit)",
        1,
        "Splits quantum data into its shape, written with 0 for each qubit, and the list of its qubits.",
    ),
    Primitive(
        "pack",
        "!(!'c -o !(list qbit -o 'q))",
        2,
        "`pack shape qs` undoes `unpack`: it replaces the bits of `shape` with the qubits `qs`.",
    ),
    Primitive(
        "pack_bits", "!(!'c -o !(!(list bit) -o !'c))", 2, "`pack_bits shape bits` is like `pack`, but fills in bits."
    ),
    Primitive("pi", "real", 0, "3.14159..., also written `π`.", lambda: math.pi),
    Primitive("div", _ON_INTS, 2, "The quotient, rounded down.", operator.floordiv),
    Primitive("mod", _ON_INTS, 2, "The remainder, with the sign of the divisor.", operator.mod),
    Primitive("lt", _COMPARISON, 2, "`lt a b` is 1 if `a` is less than `b`.", less),
    Primitive("le", _COMPARISON, 2, "`le a b` is 1 if `a` is less than or equal to `b`.", at_most),
    Primitive("to_real", "!(int -o real)", 1, "Converts an int to a real.", float),
    Primitive("floor", "!(real -o int)", 1, "Rounds a real down to an int.", math.floor),
    _real_function("sqrt", "The square root."),
    _real_function("sin", "The sine of an angle in radians."),
    _real_function("cos", "The cosine of an angle in radians."),
    _real_function("tan", "The tangent of an angle in radians."),
    _real_function("asin", "The inverse sine, in radians."),
    _real_function("acos", "The inverse cosine, in radians."),
    _real_function("atan", "The inverse tangent, in radians."),
    _real_function("exp", "The exponential."),
    _real_function("log", "The natural logarithm."),
)

PRIMITIVES = {primitive.name: primitive for primitive in _TABLE}
PRIMITIVES["π"] = PRIMITIVES["pi"]


# This occurs only in an OpenQASM file at `Detail.MEANING`, which only the checker and the fast evaluator read.
GATE_SEQUENCE = Primitive("gate sequence", "!('f -o !('u -o 'u))", 2, "")

# These occur only in the circuit of an OpenQASM file. No program can name them, and they are never simulated.
MEASURE_IN_PLACE = Primitive("measure in place", "!(qbit -o qbit * !bit)", 1, "", effect=_MEASURES)
MARK = Primitive("mark", "!('u -o 'u)", 1, "")
LABELLED = Primitive("labelled", "!(list real -o !(!('u -o 'u) -o !('u -o 'u)))", 3, "")
RESET_IN_PLACE = Primitive("reset in place", "!(qbit -o qbit)", 1, "", effect=_CREATES)
