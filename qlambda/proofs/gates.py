"""Gates as steps. A control reaches only the flips and the phases, so the Hadamard gates need none."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from qlambda.circuits.synthesis import by_rotations
from qlambda.proofs.steps import Flip, Hadamard, Lines, Step, Turn
from qlambda.quantum.arrays import matrix_of
from qlambda.quantum.gates import FIXED, GLOBAL_PHASE, Gate
from qlambda.quantum.kernels.narrow import indices
from qlambda.quantum.operations import Unitary

WIDEST_DECLARED = 6

_TURNS = {"I": 0, "Z": 1 / 2, "S": 1 / 4, "Sdg": -1 / 4, "T": 1 / 8, "Tdg": -1 / 8}
_DIVISION_ERROR = 2e-16


def steps_of(gate: Gate, targets: Lines, controls: Lines) -> Iterator[Step]:
    if gate.declared:
        for part in _parts(gate)[0]:
            own, more = (tuple(targets[place] for place in places) for places in (part.targets, part.controls))
            yield from steps_of(part.gate, own, more + controls)
    elif gate.angle is not None:
        yield from _rotation(gate.name, gate.angle / math.tau, targets, controls)
    elif gate.name in _TURNS:
        yield Turn(_TURNS[gate.name], targets + controls)
    elif gate.name == "X":
        yield Flip(targets[0], controls)
    elif gate.name == "Y":
        yield from (Turn(-1 / 4, targets), Flip(targets[0], controls), Turn(1 / 4, targets))
    elif gate.name == "SWAP":
        outer = Flip(targets[0], targets[1:])
        yield from (outer, Flip(targets[1], targets[:1] + controls), outer)
    elif controls:
        yield from _rotation("Ry", -1 / 8, targets, ())
        yield from steps_of(FIXED["Z"], targets, controls)
        yield from _rotation("Ry", 1 / 8, targets, ())
    else:
        assert gate.name == "H"
        yield Hadamard(targets[0])


def _rotation(name: str, turns: float, targets: Lines, controls: Lines) -> Iterator[Step]:
    if name in ("P", GLOBAL_PHASE):
        yield Turn(turns, targets + controls)
    elif name == "Rz":
        yield from (Turn(turns, targets + controls), Turn(-turns / 2, controls))
    elif name == "Rx":
        yield from (Hadamard(targets[0]), *_rotation("Rz", turns, targets, controls), Hadamard(targets[0]))
    else:
        assert name == "Ry"
        yield from (Turn(-1 / 4, targets), *_rotation("Rx", turns, targets, controls), Turn(1 / 4, targets))


def error_of(gate: Gate) -> float:
    """How far its steps may be from it, in the operator norm."""
    return _parts(gate)[1] if gate.declared else abs(gate.angle or 0) * _DIVISION_ERROR


@lru_cache(maxsize=256)
def _parts(gate: Gate) -> tuple[list[Unitary], float]:
    parts, matrix = by_rotations(gate), np.eye(len(gate.rows), dtype=complex)
    for part in parts:
        where = indices(gate.qubits, part.targets, part.controls)
        matrix[where] = np.tensordot(matrix_of(part.gate), matrix[where], 1)
    return parts, float(np.linalg.norm(matrix - matrix_of(gate), 2)) + sum(error_of(part.gate) for part in parts)
