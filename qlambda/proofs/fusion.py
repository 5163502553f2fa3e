"""Steps on one or two lines, multiplied out and written anew. Compilers do that, and no rule of path sums can.

Each function also says how far it has moved the program.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from attrs import define, evolve

from qlambda.proofs.steps import Flip, Hadamard, Lines, Program, Step, Turn, lines_of, renumbered
from qlambda.quantum.arrays import Array, matrix_of
from qlambda.quantum.gates import FIXED
from qlambda.quantum.kernels.narrow import indices

_NEAR, _NEARLY_APART = 1e-13, 1e-11
_ERROR_A_STEP = 2e-16


def fused(program: Program) -> tuple[Program, float]:
    """With each run on one line rewritten, if it comes to one Hadamard gate or none."""
    runs: list[list[Step]] = []
    open_runs: dict[int, list[Step]] = {}
    for step in program.steps:
        lines = lines_of(step)
        if not (_is_gate(step) and len(lines) == 1):
            runs.append([step])
            for line in lines:
                open_runs.pop(line, None)
        elif lines[0] in open_runs:
            open_runs[lines[0]].append(step)
        else:
            runs.append(open_runs.setdefault(lines[0], [step]))
    steps, error = list[Step](), 0.0
    for run in runs:
        if sum(type(step) is Hadamard for step in run) > 1:
            shorter, moved = _shortened(tuple([renumbered(step, lambda _: 0) for step in run]))
            run, error = _on(lines_of(run[0])[0], shorter), error + moved
        steps += run
    return program._replace(steps=steps), error


def cancelled(first: Program, second: Program, tick: Callable[[], None]) -> tuple[Program, Program, float]:
    """Both followed by the inverse of the gates that the second ends in. Where they are alike, little is left."""
    lines = {line: first.outputs[name] for name, line in second.outputs.items() if name in first.outputs}
    blocks, kept = _Blocks(), []
    for step in first.steps:
        blocks.add(step)
    for step in reversed(second.steps):
        tick()
        if _is_gate(step) and all(line in lines for line in lines_of(step)):
            blocks.add(
                renumbered(evolve(step, turns=-step.turns) if isinstance(step, Turn) else step, lines.__getitem__)
            )
        else:
            kept.append(step)
            for line in lines_of(step):
                lines.pop(line, None)
    return first._replace(steps=blocks.steps()), second._replace(steps=kept[::-1]), blocks.error


def _is_gate(step: Step) -> bool:
    return isinstance(step, Hadamard | Flip | Turn)


@define(eq=False)
class _Block:
    lines: Lines
    steps: list[Step]
    matrix: Array | None
    """None unless it is gates on one line or two."""


class _Blocks:
    """A block on two lines that becomes a gate on each falls apart, and so lays bare the blocks before it."""

    def __init__(self) -> None:
        self.error = 0.0
        self._all: dict[_Block, None] = {}
        self._on_line: defaultdict[int, list[_Block]] = defaultdict(list)

    def add(self, step: Step) -> None:
        lines = lines_of(step)
        is_small = _is_gate(step) and 0 < len(set(lines)) == len(lines) <= 2
        lasts = {self._on_line[line][-1] if self._on_line[line] else None for line in lines}
        block = lasts.pop() if is_small and len(lasts) == 1 else None
        if block is None or block.matrix is None:
            block = _Block(lines, [], np.eye(1 << len(lines), dtype=complex) if is_small else None)
            self._all[block] = None
            for line in lines:
                self._on_line[line].append(block)
        block.steps.append(step)
        if block.matrix is not None:
            _apply(renumbered(step, block.lines.index), block.matrix)
            if len(lines) == 2:
                self._split(block, block.matrix)

    def _split(self, block: _Block, matrix: Array) -> None:
        left, sizes, right = np.linalg.svd(matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4))
        if sizes[1] > _NEARLY_APART:
            return
        runs = [_written(factor.reshape(2, 2) * math.sqrt(2))[0] for factor in (left[:, 0], right[0])]
        self.error += _distance(np.kron(*map(_matrix, runs)).astype(complex), matrix, len(block.steps))
        del self._all[block]
        for line, run in zip(block.lines, runs, strict=True):
            self._on_line[line].pop()
            for step in _on(line, run):
                self.add(step)

    def steps(self) -> list[Step]:
        steps: list[Step] = []
        for block in self._all:
            if block.matrix is not None and len(block.lines) == 1:
                run = _written(block.matrix)[0]
                self.error += _distance(_matrix(run), block.matrix, len(block.steps))
                block.steps = _on(block.lines[0], run)
            steps += block.steps
        return steps


def _on(line: int, run: Sequence[Step]) -> list[Step]:
    return [renumbered(step, lambda _: line) for step in run]


def _apply(step: Step, matrix: Array) -> None:
    width, lines = len(matrix).bit_length() - 1, lines_of(step)
    if isinstance(step, Turn):
        matrix[indices(width, (), lines)] *= cmath.exp(1j * math.tau * math.remainder(step.turns, 1))
    else:
        where = indices(width, lines[:1], lines[1:])
        matrix[where] = np.tensordot(matrix_of(FIXED["H" if isinstance(step, Hadamard) else "X"]), matrix[where], 1)


def _matrix(run: Sequence[Step]) -> Array:
    matrix = np.eye(2, dtype=complex)
    for step in run:
        _apply(step, matrix)
    return matrix


def _distance(first: Array, second: Array, steps: int) -> float:
    return float(np.linalg.norm(first - second)) + steps * _ERROR_A_STEP


@lru_cache(maxsize=4096)
def _shortened(run: tuple[Step, ...]) -> tuple[Sequence[Step], float]:
    steps, is_simple = _written(matrix := _matrix(run))
    return (steps, _distance(_matrix(steps), matrix, len(run))) if is_simple else (run, 0.0)


def _written(matrix: Array) -> tuple[list[Step], bool]:
    """A phase, a middle with the sizes of the matrix's entries, and a phase; and whether that middle is one gate."""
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
    return [Turn(whole, ()), Turn(before, (0,)), *middle, Turn(after, (0,))], is_simple
