"""What a gate of an exported circuit costs on a fault-tolerant machine, by the convention of docs/circuits.md."""

import math
from typing import NamedTuple

from qlambda.quantum.operations import Unitary

_T_IN_A_TOFFOLI = 7
_EIGHTHS = {"T": 1, "Tdg": -1, "Z": 4, "X": 4, "Y": 4}


class Cost(NamedTuple):
    toffoli: int = 0
    t_count: int = 0
    rotations: int = 0
    """Gates that have no exact form in Clifford and T gates. They add to neither of the others."""


def _toffolis(count: int) -> Cost:
    return Cost(count, _T_IN_A_TOFFOLI * count)


def cost_of(operation: Unitary) -> Cost:
    gate, controls = operation.gate, len(operation.controls)
    if gate.name == "SWAP":
        return _toffolis(controls)
    eighths = _EIGHTHS.get(gate.name, 0) if gate.angle is None else gate.angle / (math.pi / 4)
    if controls >= 2:
        # A phase is kicked back from an ancilla that holds the AND of all its qubits.
        if math.isclose(math.remainder(eighths - 4, 8), 0, abs_tol=1e-12):
            return _toffolis(2 * controls - 3)
        return Cost(*map(sum, zip(_toffolis(2 * controls), _turn(eighths), strict=True)))
    if controls:  # Two CNOTs, and turns by half the angle: three for a phase, and two for a rotation.
        return Cost(*(part * (3 if gate.name == "P" else 2) for part in _turn(eighths / 2)))
    return _turn(eighths)


def _turn(eighths: float) -> Cost:
    if not math.isclose(eighths, round(eighths), rel_tol=0, abs_tol=1e-12):
        return Cost(rotations=1)
    return Cost(t_count=round(eighths) % 2)
