"""Solving a cycle of the control graph, where unrolling it would take too long or never end.

A loop of `n` rounds multiplies rounding by `n`, and in doubles a rare exit looks like none. So doubles are tried
first and kept if their own bound on the error is small. Otherwise the loop is solved again in decimals, with
enough digits for its smallest amplitude. Only decimals show that something never ends.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import localcontext
from typing import TypeAlias

import numpy as np

from qlambda.base.limits import Limits
from qlambda.quantum.arithmetics import Decimals, Doubles, TooHard, digits_lost
from qlambda.quantum.arrays import Array
from qlambda.quantum.channels import kraus_of_matrix
from qlambda.quantum.operations import Release, Unitary, Wires
from qlambda.quantum.states.factors import Dense
from qlambda.quantum.states.memory import NEGLIGIBLE, Memory
from qlambda.quantum.states.merging import compress
from qlambda.walks.control import Node
from qlambda.walks.cycles import Cycle, Departure
from qlambda.walks.elimination import Solution, Tally, Target
from qlambda.walks.walk import Branch, Bucket

MAX_LOOP_QUBITS = 5

_DOUBLE_WORK, _DECIMAL_WORK = 2e12, 5e7
"""In multiplications: some seconds of each."""

_ROUNDING = 1e-12
_SPARE_DIGITS = 80
_SPARE_WIRES = 10**17

Step: TypeAlias = Callable[[Departure, Branch], Iterable[tuple[Departure, Branch]]]


def _in_decimals(cycle: Cycle, limits: Limits) -> Solution:
    def lost_on(departure: Departure) -> float:
        edge = cycle.edges[departure]
        return sum(
            digits_lost(each.gate) for each in (*edge.operations, *edge.target.before) if isinstance(each, Unitary)
        )

    # A probability is a square, and the floor is at half of the digits.
    digits = _SPARE_DIGITS + int(4 * (max(map(lost_on, cycle.narrow)) + sum(map(lost_on, cycle.wide))))
    allowance = _DECIMAL_WORK
    while True:
        arithmetic = Decimals(allowance, digits)
        with suppress(TooHard):
            solution = Solution(cycle, arithmetic, limits.observer)
            # With no qubit carried nothing is subtracted, so the errors stay relative however long the loop runs.
            if cycle.width == 0 or solution.rounding < _ROUNDING**2:
                break
        allowance, digits = arithmetic.allowance, 3 * digits
        if allowance < digits**2:
            raise TooHard
    if solution.rounding > arithmetic.context.multiply(arithmetic.epsilon, 10**20):
        _require_no_accident(solution, Solution(cycle, Decimals(_DECIMAL_WORK, digits, nudged=True), limits.observer))
    return solution


def _require_no_accident(first: Solution, nudged: Solution) -> None:
    """Angles that should cancel, and miss by their last digit, make an exit too. A nudge changes its rate wholly."""
    with localcontext(first.arithmetic.context):
        for place, row in first.rows.items():
            other = nudged.rows[place]
            for target in row.keys() | other.keys():
                least, most = sorted(np.abs(each[target]).max() if target in each else 0 for each in (row, other))
                if most > 2 * least and (target is Tally.ROUNDING or most > _ROUNDING):
                    raise TooHard


class SolvedCycle:
    def __init__(self, cycle: Cycle, limits: Limits) -> None:
        if cycle.width > MAX_LOOP_QUBITS:
            raise TooHard
        self.cycle = cycle
        solution = None
        with suppress(TooHard):
            solution = Solution(cycle, Doubles(_DOUBLE_WORK), limits.observer)
        if solution is None or solution.has_trap or solution.rounding > _ROUNDING:
            with suppress(TooHard):
                solution = _in_decimals(cycle, limits)
        if solution is None:
            raise TooHard
        self.rows = solution.rows
        self.shows_divergence = isinstance(solution.arithmetic, Decimals)
        self.misplaced = 0.0 if self.shows_divergence or solution.rounding <= _ROUNDING else float(solution.rounding)
        """The share of what enters that rounding may have sent the wrong way."""
        if self.misplaced > 0.1:
            raise TooHard

    def exits(self, entries: Iterable[tuple[Departure, Branch]], step: Step) -> Iterator[tuple[Target, Branch]]:
        """Where the branches that enter come out. `step` takes one along an edge, as the walk would."""
        waiting: dict[Target, Bucket] = {}

        def send(moves: Iterable[tuple[Target, Branch]]) -> None:
            for target, branch in moves:
                waiting.setdefault(target, Bucket(pure=False)).add(branch)

        send(entries)
        for departure in self.cycle.wide:
            for branch in waiting.pop(departure).branches if departure in waiting else ():
                send(step(departure, branch))
        node_at: dict[Target, Node] = {departure: departure[0] for departure in self.cycle.narrow}
        for place, row in self.rows.items():
            branches = waiting.pop(place).branches if place in waiting else []
            for target, matrix in row.items() if branches else ():
                if target is Tally.ROUNDING:
                    continue
                stack = kraus_of_matrix(matrix, 1e-14)
                node = None if isinstance(target, Tally | Release) else target[0]
                for moved in filter(None, (self._moved(branch, node_at[place], stack, node) for branch in branches)):
                    if node is None:
                        yield target, moved
                    else:
                        send([(target, moved)])
        for target, bucket in waiting.items():
            yield from ((target, branch) for branch in bucket.branches)

    def _moved(self, branch: Branch, source: Node, stack: Array, target: Node | None) -> Branch | None:
        memory, active, passengers = branch.memory.copy(), self.cycle.active, self.cycle.passengers
        inputs = tuple(range(_SPARE_WIRES, _SPARE_WIRES + len(active[source])))
        renaming = dict(zip(active[source], inputs, strict=True))
        renaming.update(zip(passengers[source], passengers[target or source], strict=True))
        memory.rename(renaming)
        weight = _apply_channel(memory, stack, inputs, active[target] if target else ())
        return Branch(branch.weight * weight, memory, branch.steps) if weight > NEGLIGIBLE else None


def _apply_channel(memory: Memory, stack: Array, inputs: Wires, outputs: Wires) -> float:
    """Apply a map that may lose trace, normalise, and give the trace that was left."""
    factor = memory.join(inputs) if inputs else Dense((), np.ones(1, complex))
    others = tuple([wire for wire in factor.wires if wire not in inputs])
    hidden = (len(stack) - 1).bit_length()
    memory.limits.reserve(32 << hidden + len(outputs) + len(others), "the state after a loop")
    result = np.zeros((1 << hidden, stack.shape[1], 1 << len(others)), complex)
    result[: len(stack)] = stack @ factor.arranged(inputs)
    weight = float(np.vdot(result, result).real)
    for wire in inputs:
        del memory.factors[wire]
    if weight > NEGLIGIBLE:
        joined = memory.put(Dense(memory.unused_dropped_wires(hidden) + outputs + others, result.ravel() / weight**0.5))
        if max(joined.wires, default=-1) < 0:
            memory.remove(joined)
        compress(memory)
    return weight
