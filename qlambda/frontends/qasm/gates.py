"""The gates of `stdgates.inc` and of Qiskit's `qelib1.inc`, in `.qlam`."""

from functools import cache
from typing import NamedTuple

from qlambda.base.source import Source
from qlambda.syntax.declarations import Def
from qlambda.syntax.parser import parse_program


class GateSignature(NamedTuple):
    function: str
    """Its name in core terms."""
    parameters: int
    qubits: int


def _table(text: str) -> dict[str, GateSignature]:
    """From `name=function/parameters/qubits`; the function may be left out where it has the same name."""
    entries = [entry.split("/") for entry in text.split()]
    return {
        names.split("=")[0]: GateSignature(names.split("=")[-1], int(angles), int(qubits))
        for names, angles, qubits in entries
    }


BUILT_IN = {2: _table("U=u3/3/1 CX=CNOT/0/2"), 3: _table("U/3/1")}

_COMMON = _table(
    "id=I/0/1 x=X/0/1 y=Y/0/1 z=Z/0/1 h=H/0/1 s=S/0/1 sdg=Sdg/0/1 t=T/0/1 tdg=Tdg/0/1 sx/0/1 "
    "p=P/1/1 u1=P/1/1 rx=Rx/1/1 ry=Ry/1/1 rz=Rz/1/1 u2/2/1 u3/3/1 "
    "cx=CNOT/0/2 cy/0/2 cz=CZ/0/2 ch=CH/0/2 swap=SWAP/0/2 cp=CP/1/2 crx/1/2 cry/1/2 crz/1/2 cu/4/2 "
    "ccx=CCNOT/0/3 cswap=CSWAP/0/3"
)
INCLUDES = {
    "stdgates.inc": _COMMON | _table("CX=CNOT/0/2 phase=P/1/1 cphase=CP/1/2"),
    "qelib1.inc": _COMMON
    | _table(
        "u0/1/1 u/3/1 sxdg/0/1 cu1=CP/1/2 cu3/3/2 csx/0/2 rxx/1/2 rzz/1/2 rccx/0/3 rc3x/0/4 c3x/0/4 c3sqrtx/0/4 c4x/0/5"
    ),
}

POWERS = {
    "I": ("P", 0.0),
    "Z": ("P", 1.0),
    "S": ("P", 0.5),
    "Sdg": ("P", -0.5),
    "T": ("P", 0.25),
    "Tdg": ("P", -0.25),
    "X": ("x_phase", 1.0),
    "sx": ("x_phase", 0.5),
    "Y": ("y_phase", 1.0),
    "H": ("h_phase", 1.0),
    "SWAP": ("swap_phase", 1.0),
}
"""Each gate as a member of a family that turns one eigenspace, with its angle in units of pi."""

WITHOUT_CONTROLS = {
    "CNOT": ("X", 1),
    "CCNOT": ("X", 2),
    "cy": ("Y", 1),
    "CZ": ("Z", 1),
    "CH": ("H", 1),
    "CSWAP": ("SWAP", 1),
    "CP": ("P", 1),
    "crx": ("Rx", 1),
    "cry": ("Ry", 1),
    "crz": ("Rz", 1),
}

# `u3` is the `U` of version 2. That of version 3 has the phase exp(i (theta + phi + lam) / 2) more.
_SOURCE = r"""
def u3 theta phi lam q = Rz phi (Ry theta (Rz lam q))
def u2 phi lam q = u3 (pi / 2) phi lam q
def U theta phi lam q = gphase ((theta + phi + lam) / 2) (u3 theta phi lam q)
def u theta phi lam q = P phi (Ry theta (P lam q))
def u0 (_ : real) q = I q
def sx q = H (S (H q))
def sxdg q = H (Sdg (H q))
def x_phase theta q = H (P theta (H q))
def y_phase theta q = S (x_phase theta (Sdg q))
def h_phase theta q = Ry (pi / 4) (P theta (Ry (-pi / 4) q))
def swap_phase theta ab = let <a, b> = CNOT ab in let <b, a> = ctrl (x_phase theta) <b, a> in CNOT <a, b>
def cy = ctrl Y
def csx = ctrl sx
def crx theta = ctrl (Rx theta)
def cry theta = ctrl (Ry theta)
def crz theta = ctrl (Rz theta)
def cu3 theta phi lam = ctrl (u theta phi lam)
def cu theta phi lam gamma <c, q> = cu3 theta phi lam <P gamma c, q>
def rzz theta <a, b> = let <a, b> = CNOT <a, b> in CNOT <a, Rz theta b>
def rxx theta <a, b> = let <a, b> = rzz theta <H a, H b> in <H a, H b>
def c3x = ctrl CCNOT
def c4x = ctrl c3x
def c3sqrtx = ctrl (ctrl csx)
def negctrl f <c, x> = let <c, x> = ctrl f <X c, x> in <X c, x>
def rccx abc = ctrl (\bc. ctrl Y (negctrl Z bc)) abc
def rc3x abcd = ctrl (ctrl (\cd. gphase (pi / 2) (ctrl Y (negctrl Z cd)))) abcd
"""


@cache
def library() -> dict[str, Def]:
    declarations = parse_program(Source("<OpenQASM gates>", _SOURCE, is_library=True))
    return {declaration.names[0].name: declaration for declaration in declarations if isinstance(declaration, Def)}
