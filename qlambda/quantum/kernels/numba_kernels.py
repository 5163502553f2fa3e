"""Passes through the compiled loops, on as many threads as there are cores."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from qlambda.quantum.arrays import Array
from qlambda.quantum.kernels import numba_loops
from qlambda.quantum.kernels.fusion import Block, Grouping
from qlambda.quantum.kernels.indexing import offsets
from qlambda.quantum.kernels.numba_loops import CELL, MORE_QUBITS, ONE_QUBIT, PHASES, TURNS, TWO_QUBITS
from qlambda.quantum.kernels.passes import Pass, Phases, phase_tensor, plan
from qlambda.quantum.kernels.rotation_pairs import as_turns, with_phases_moved_back

_ACTIVE, _BATCH = 11, 2
_CONTIGUOUS = 3
"""The lowest places are always active, so that memory is read in whole cache lines."""

_SPARE_CELLS = 256
_CELL_STAGES_A_CALL = 2**24


@cache
def _run_chunks() -> Any:
    try:
        return njit(nogil=True, cache=True, error_model="numpy")(numba_loops.run_chunks)
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return njit(nogil=True, error_model="numpy")(numba_loops.run_chunks)


def _threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(min(int(asked), cores), 1) if asked.isdigit() else cores


def _aligned_cells(count: int) -> NDArray[np.float64]:
    buffer = np.empty(CELL * (count + 1))
    return buffer[-buffer.ctypes.data % 64 // 8 :][: CELL * count]


def apply_blocks(amplitudes: Array, width: int, blocks: Sequence[Block]) -> Iterator[None]:
    """It yields now and then, so that the caller can show progress and Ctrl-C is heard."""
    active = min(_ACTIVE, width - _BATCH)
    grouping = Grouping(active, tuple(range(width - _CONTIGUOUS, width)), free_diagonals=True)
    threads, run_chunks = min(_threads(), 1 << (width - active - _BATCH)), _run_chunks()
    buffers = [(_aligned_cells(1 << active), _aligned_cells(_SPARE_CELLS)) for _ in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        for each in plan(with_phases_moved_back(blocks), width, grouping, _BATCH):
            program = offsets(width, each.active), offsets(width, each.batch), *_encoded(each, width)
            starts = offsets(width, each.outer)
            at_once = threads * max(_CELL_STAGES_A_CALL // ((len(each.stages) + 4) << active), 1)
            for first in range(0, len(starts), at_once):
                shares = np.array_split(starts[first : first + at_once], threads)
                helpers = [
                    pool.submit(run_chunks, amplitudes.view(float), share, *program, *own)
                    for share, own in zip(shares[1:], buffers[1:], strict=True)
                ]
                run_chunks(amplitudes.view(float), shares[0], *program, *buffers[0])
                for helper in helpers:
                    helper.result()
                yield


def _encoded(each: Pass, width: int) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    stages, integers, numbers, filled = [], list[int](), [np.zeros(0)], 0
    for stage in each.stages:
        kind, own, weights = _dense(stage, each) if isinstance(stage, Block) else _diagonal(stage, each, width)
        stages.append((kind, len(integers), len(integers) + len(own), filled, filled + len(weights)))
        integers += own
        numbers.append(weights)
        filled += len(weights)
    return np.array(stages, np.intp).reshape(-1, 5), np.array(integers, np.intp), np.concatenate(numbers)


def _bit(place: int, each: Pass) -> int:
    return 1 << (len(each.active) - 1 - each.active.index(place))


def _dense(block: Block, each: Pass) -> tuple[int, list[int], NDArray[np.float64]]:
    bits = [_bit(place, each) for place in block.places]
    turns = as_turns(block)
    if turns is not None and np.abs(turns.phases_before - 1).max() < 1e-14:
        return TURNS, bits, np.concatenate([turns.diagonal_after.view(float), turns.tangents])
    if len(bits) <= 2:
        return ONE_QUBIT if len(bits) == 1 else TWO_QUBITS, bits, block.matrix.ravel().view(float)
    offset = offsets(len(each.active), list(map(each.active.index, block.places)))
    is_changed = (block.matrix != np.eye(len(block.matrix))).any(axis=1)
    rows, columns = np.nonzero(block.matrix * is_changed[:, None])
    entries = np.column_stack([offset[rows], offset[columns]]).ravel().tolist()
    return MORE_QUBITS, [sum(bits), *entries], block.matrix[rows, columns].view(float)


def _diagonal(phases: Phases, each: Pass, width: int) -> tuple[int, list[int], NDArray[np.float64]]:
    inside = {own: factor for own, factor in phases.items() if own.issubset(each.active)}
    masks, cells = [], []
    for own, factor in phases.items():
        if own not in inside:
            masks += [
                sum(1 << (width - 1 - place) for place in own.intersection(each.outer)),
                sum(_bit(place, each) for place in own.intersection(each.active)),
            ]
            lanes = np.broadcast_to(phase_tensor({own.intersection(each.batch): factor}, each.batch), (2, 2)).ravel()
            cells += [lanes.real, lanes.imag]
    table = np.broadcast_to(phase_tensor(inside, each.active), (2,) * len(each.active)).flatten()
    return PHASES, masks, np.concatenate([*cells, table.view(float)])
