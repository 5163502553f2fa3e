"""Runs of steps on one line, multiplied out and written anew. Compilers do that, and no rule of path sums can."""

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from qlambda.proofs.steps import Flip, Hadamard, Program, Step, Turn, lines_of, renumbered
from qlambda.quantum.arrays import Array, matrix_of
from qlambda.quantum.gates import FIXED

_NEAR = 1e-13


def fused(program: Program, fully: bool) -> tuple[Program, float]:
    """With how far it has moved. Unless `fully`, only runs that come to one Hadamard gate or none are changed."""
    steps, error = list[Step](), 0.0
    for line, run in _runs(program.steps):
        if sum(type(step) is Hadamard for step in run) > 1 or (fully and line is not None and len(run) > 1):
            shorter, moved, is_simple = _anew(tuple([renumbered(step, lambda _: 0) for step in run]))
            if is_simple or fully:
                run, error = [renumbered(step, {0: line or 0}.__getitem__) for step in shorter], error + moved
        steps += run
    return program._replace(steps=steps), error


def _runs(steps: Sequence[Step]) -> Iterator[tuple[int | None, list[Step]]]:
    waiting: dict[int, list[Step]] = {}
    for step in steps:
        lines = lines_of(step)
        if len(lines) == 1 and isinstance(step, Hadamard | Flip | Turn):
            waiting.setdefault(lines[0], []).append(step)
        else:
            yield from ((line, waiting.pop(line)) for line in lines if line in waiting)
            yield None, [step]
    yield from waiting.items()


def _matrix(run: Sequence[Step]) -> Array:
    matrix = np.eye(2, dtype=complex)
    for step in run:
        if isinstance(step, Turn):
            matrix[len(step.lines) :] *= cmath.exp(1j * math.tau * math.remainder(step.turns, 1))
        else:
            matrix = matrix_of(FIXED["H" if isinstance(step, Hadamard) else "X"]) @ matrix
    return matrix


@lru_cache(maxsize=4096)
def _anew(run: tuple[Step, ...]) -> tuple[list[Step], float, bool]:
    """A phase, a middle and a phase, where the middle has the sizes of the run's entries."""
    matrix = _matrix(run)
    tilt = math.atan2(abs(matrix[1, 0]), abs(matrix[0, 0]))
    simple: dict[float, list[Step]] = {0: [], math.pi / 4: [Hadamard(0)], math.pi / 2: [Flip(0)]}
    nearest = min(simple, key=lambda own: abs(own - tilt))
    is_simple = abs(nearest - tilt) < _NEAR
    middle: list[Step] = simple[nearest] if is_simple else [Hadamard(0), Turn(tilt / math.pi, (0,)), Hadamard(0)]
    (a, b), (c, d) = (np.angle(matrix * _matrix(middle).conj()) / math.tau).tolist()
    if is_simple and nearest != math.pi / 4:
        whole, before, after = (b, 0, c - b) if middle else (a, 0, d - a)
    else:  # The phase of a small entry is uncertain, so the two large ones are met exactly.
        whole, before, after = (a, b - a, d - b) if tilt < math.pi / 4 else (a, b - a, c - a)
    steps = [Turn(whole, ()), Turn(before, (0,)), *middle, Turn(after, (0,))]
    return steps, float(np.linalg.norm(_matrix(steps) - matrix)) + len(run) * 2e-16, is_simple
