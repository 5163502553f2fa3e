"""Constants that no program can name. With them, a file's circuit keeps the file's own gates and lines."""

from functools import lru_cache

from qlambda.base.source import Span
from qlambda.checker.checking import Constant
from qlambda.quantum.gates import Gate, Written
from qlambda.syntax.primitives import MEASURE_IN_PLACE, RESET_IN_PLACE, Primitive
from qlambda.syntax.terms import Global, Term

_WITH_ONE_CONTROL = "x y z h s sdg sx v p phase phaseshift rx ry rz u u1 u3 swap"
_CONTROLLED = {
    **{f"c{base}": (base, 1) for base in _WITH_ONE_CONTROL.split()},
    **dict.fromkeys(("CX", "cnot"), ("x", 1)),
    **dict.fromkeys(("ccx", "ccnot"), ("x", 2)),
    "ccz": ("z", 2),
    "c3x": ("x", 3),
    "c4x": ("x", 4),
    "c3sqrtx": ("sx", 3),
}
_MEASURE, _RESET = Constant(MEASURE_IN_PLACE), Constant(RESET_IN_PLACE)
_ANY_GATE = Constant(Primitive("", "!('q -o 'q)", 1, ""))


def measure_in_place(span: Span) -> Term:
    return Global(_MEASURE, span)


def reset_in_place(span: Span) -> Term:
    return Global(_RESET, span)


def without_controls(name: str) -> tuple[str, int]:
    """How a gate of the libraries is drawn."""
    return _CONTROLLED.get(name, (name, 0))


def written(name: str, look: Written, span: Span) -> Term:
    """A gate that can only be counted and drawn."""
    return Global(_constant(name, look), span)


@lru_cache(maxsize=4096)
def _constant(name: str, look: Written) -> Constant:
    gate = Gate(name, (), declared=True, written=look)
    constant = Constant(_ANY_GATE.primitive._replace(name=name, gate=gate))
    constant.scheme = _ANY_GATE.scheme
    return constant
