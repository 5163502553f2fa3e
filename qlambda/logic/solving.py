"""Looking for inputs that make a bit 1: with the SAT solver of the extra `prove`, or by trying them all."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Literal

from qlambda.logic.bits import AND, INPUT, NOT, Bit, Logic, literal
from qlambda.logic.evaluation import truth_table

Model = Mapping[Bit, int]
"""The value of each input that matters."""

QUICK, THOROUGH = 0, 200_000
"""Efforts, in conflicts of the solver."""

_INPUTS_TO_TRY, _INPUTS_TO_TRY_HARD = 16, 22
_CONFLICTS_AT_ONCE = 10_000


def can_hold(bit: Logic, tries_hard: bool) -> bool | None:
    """Whether some input makes the bit 1. None if that was not found out."""
    if isinstance(bit, Bit) and bit.samples:
        return True
    found = Solver().find(bit, THOROUGH if tries_hard else QUICK)
    return None if found is None else found is not False


class Solver:
    """What it learns from one question serves the next. `tick` is called now and then, and may raise."""

    def __init__(self, tick: Callable[[], None] = lambda: None) -> None:
        self.tick = tick
        self._numbers: dict[Bit, int] = {}
        self._inputs: list[Bit] = []

    @cached_property
    def _cadical(self) -> Any:
        try:
            from pysat.solvers import Cadical195
        except ImportError:
            return None
        return Cadical195()

    @property
    def is_installed(self) -> bool:
        return self._cadical is not None

    def find(self, bit: Logic, effort: float) -> Model | Literal[False] | None:
        """False if no input makes the bit 1, and None if that was not found out."""
        if isinstance(bit, int):
            return {} if bit else False
        inputs = _few_inputs(bit, _INPUTS_TO_TRY)
        if inputs is None and effort:
            if self.is_installed and (found := self._solved(bit, effort)) is not None:
                return found
            inputs = _few_inputs(bit, _INPUTS_TO_TRY_HARD) if effort >= THOROUGH else None
        return None if inputs is None else self._by_trying(bit, inputs)

    def _by_trying(self, bit: Bit, inputs: list[Bit]) -> Model | Literal[False]:
        start = 0
        for rows, (column,) in truth_table([bit], inputs):
            if column:
                row = start + (column & -column).bit_length() - 1
                return {each: row >> place & 1 for place, each in enumerate(reversed(inputs))}
            start += rows
            self.tick()
        return False

    def _solved(self, bit: Bit, effort: float) -> Model | Literal[False] | None:
        self._encode(bit)
        answer = None
        while answer is None and effort > 0:
            self.tick()
            self._cadical.conf_budget(int(min(effort, _CONFLICTS_AT_ONCE)))
            answer, effort = self._cadical.solve_limited([self._signed(bit)]), effort - _CONFLICTS_AT_ONCE
        if answer:
            model = self._cadical.get_model()
            return {
                each: int(model[number - 1] > 0)
                for each in self._inputs
                if (number := self._numbers[each]) <= len(model)
            }
        if answer is None:
            return None
        self._cadical.add_clause([-self._signed(bit)])
        return False

    def _signed(self, bit: Bit) -> int:
        base, value = literal(bit)
        return self._numbers[base] if value else -self._numbers[base]

    def _encode(self, root: Bit) -> None:
        """Tseitin's clauses, for the nodes that have none yet."""
        new, pending = [], [root]
        while pending:
            if (node := pending.pop()) not in self._numbers:
                self._numbers[node] = len(self._numbers) + 1
                new.append(node)
                pending += node.operands
        for node in new:
            if node.kind == INPUT:
                self._inputs.append(node)
            elif node.kind != NOT:
                own, (a, b) = self._numbers[node], map(self._signed, node.operands)
                conjunction = [[-own, a], [-own, b], [own, -a, -b]]
                parity = [[-own, a, b], [-own, -a, -b], [own, -a, b], [own, a, -b]]
                self._cadical.append_formula(conjunction if node.kind == AND else parity)


def _few_inputs(root: Bit, most: int) -> list[Bit] | None:
    inputs, seen, pending = [], {root}, [root]
    for node in pending:
        if node.kind == INPUT:
            inputs.append(node)
            if len(inputs) > most:
                return None
        fresh = [operand for operand in node.operands if operand not in seen]
        seen.update(fresh)
        pending += fresh
    return inputs
