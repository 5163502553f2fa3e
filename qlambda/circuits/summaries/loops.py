"""Loop acceleration: iterations that differ only in their counters are run once, and their tally is multiplied.

Two states of the loop suggest a step for each int. One period is then run with those ints as progressions. If it ends
one step further on, then by induction every period does, up to the horizon that its comparisons have set.
"""

import math
from functools import partial

from qlambda.base.trampoline import Recursion
from qlambda.circuits.summaries.execution import Again, Execution, arguments_in
from qlambda.circuits.summaries.meter import NoSummary
from qlambda.circuits.summaries.snapshots import (
    CONSTANTS,
    Snapshot,
    is_plain_bit,
    origins,
    patterns,
    repeated,
    snapshot,
)
from qlambda.circuits.summaries.tallies import Counter, Tally
from qlambda.evaluator.instructions import Code, Frame
from qlambda.evaluator.values import Value
from qlambda.symbolic.progressions import Horizon, Progression
from qlambda.symbolic.unknowns import Top

_STEPS_BEFORE_TRIAL, _STEPS_FOR_A_TRIAL = 200, 2_000
_AFFORDABLE_STEPS = 2_000_000
"""A loop that takes fewer steps than this is run to its end if that is the only way to exact counts."""

_STEPS_TO_FIND_A_PERIOD = 250_000
_SHORT_PERIOD = 9
"""A cheap loop is tried with every period below this before a bound is accepted."""

_MAX_WIDENINGS = 3


def looped(execution: Execution, code: Code, frame: Frame, calls: Counter | None) -> Recursion[Value]:
    """Run a function, with its tail calls to itself, and skip the iterations that repeat.

    Each trial that fails doubles the wait for the next, and lengthens the period. `calls` counts the iterations.
    """
    meter, period, iterations = execution.meter, 1, 0
    start, wait = meter.tally.steps, _STEPS_BEFORE_TRIAL
    earlier, due, work = None, 0, 0
    while type(result := (yield _iteration(execution, code, frame, calls))) is Again:
        frame, iterations = result.frame, iterations + 1
        if earlier is None and meter.tally.steps - start >= wait and "pow" not in meter.open_combinators:
            earlier, due, work = snapshot(arguments_in(code, frame)), iterations + period, execution.useful_steps
            wait = 2 * (meter.tally.steps - start)
        elif earlier is not None and iterations == due:
            now = snapshot(arguments_in(code, frame))
            skipped, trial = None, _Trial(execution, code, period, calls)
            if now is not None and now.shape == earlier.shape:
                skipped = trial.skip(earlier, now, execution.useful_steps - work)
            if skipped is None:
                period = trial.longer_period or period + 1
            else:
                frame, start, wait, period = skipped, meter.tally.steps, _STEPS_BEFORE_TRIAL, 1
            earlier = None
    return result


def _iteration(execution: Execution, code: Code, frame: Frame, calls: Counter | None) -> Recursion[Value]:
    if calls is not None:
        execution.meter.tally.count(calls)
    return execution.execute(code.entry, frame)


class _Trial:
    """An attempt to show that a loop repeats itself every `period` iterations."""

    def __init__(self, execution: Execution, code: Code, period: int, calls: Counter | None) -> None:
        self.execution, self.code, self.period, self.calls = execution, code, period, calls
        self.horizon = Horizon()
        self.longer_period = 0
        """An affordable period over which the remainders of the counters repeat, if this one is too short."""

    def skip(self, earlier: Snapshot, now: Snapshot, work: int) -> Frame | None:
        """Add all the periods that repeat to the tally, and return the frame after them, or None if there are none.

        A number that changes in an irregular way is widened to `Top`. `work` is the steps that the last period took.
        """
        numbers = list(map(self._guess, earlier.numbers, now.numbers))
        allowance = 8 * work + _STEPS_FOR_A_TRIAL * min(self.period, _SHORT_PERIOD) ** 2
        for _ in range(_MAX_WIDENINGS):
            self.horizon.iterations = math.inf
            outcome = self.execution.attempt(partial(self._one_period, now.filled(now.wires, numbers)), allowance)
            if self.horizon.stride > 1 and self.horizon.stride * work < _STEPS_TO_FIND_A_PERIOD:
                self.longer_period = self.period * self.horizon.stride
                return None
            if outcome is None or outcome[0] is None or outcome[0].shape != now.shape or outcome[1].back_edges:
                return None
            end, tally = outcome
            assert end is not None
            irregular = self._irregular(numbers, end.numbers)
            if not irregular:
                break
            if self.execution.meter.expand and not all(_is_free_of_outcomes(end.numbers[at]) for at in irregular):
                return None  # An exported circuit would have to compute it, at a cost that `Top` forgets.
            numbers = [Top([]) if index in irregular else number for index, number in enumerate(numbers)]
        else:
            return None
        if self.horizon.iterations == math.inf:
            raise NoSummary("a loop never ends")
        repeats = int(self.horizon.iterations)
        is_widened = any(
            type(new) is Top and type(old) is not Top for old, new in zip(now.numbers, numbers, strict=True)
        )
        may_find_period = self.period < _SHORT_PERIOD and work << _SHORT_PERIOD < _STEPS_TO_FIND_A_PERIOD
        loses_precision = (is_widened or tally.has_inexact_totals) and Top not in map(type, now.numbers)
        if repeats < 2 or (loses_precision and (may_find_period or repeats * work < _AFFORDABLE_STEPS)):
            return None
        return self._after(repeats, now._replace(numbers=numbers), end, tally)

    def _guess(self, old: Value, new: Value) -> Value:
        """What a number is in every period, if it goes on as it did in the last one."""
        if type(old) is type(new) is int and old != new:
            return Progression(new, new - old, self.horizon)
        return Top([]) if type(new) is Top else new

    def _one_period(self, arguments: list[Value]) -> Recursion[Snapshot | None]:
        """Run one period, and return the state after it, or None if the loop ends first."""
        frame = self.execution.frame_for(self.code, arguments)
        for _ in range(self.period):
            result = yield _iteration(self.execution, self.code, frame, self.calls)
            if type(result) is not Again:
                return None
            frame = result.frame
        return snapshot(arguments_in(self.code, frame))

    def _is_counter(self, number: Value) -> bool:
        return type(number) is Progression and number.horizon is self.horizon

    def _irregular(self, before: list[Value], after: list[Value]) -> set[int]:
        """The indices of the numbers that did not do in one period what was guessed."""
        old_bits, irregular = set(filter(is_plain_bit, before)), set()
        for index, (old, new, was, now) in enumerate(
            zip(before, after, patterns(before), patterns(after), strict=True)
        ):
            if self._is_counter(old):
                is_regular = self._is_counter(new) and (new.first, new.step) == (old.first + old.step, old.step)
            elif type(old) is Top:
                is_regular = not self.execution.meter.expand or _is_free_of_outcomes(new)
            else:
                is_regular = old is new or (was is not None and was == now and new not in old_bits)
            if not is_regular:
                irregular.add(index)
        return irregular

    def _after(self, repeats: int, start: Snapshot, end: Snapshot, tally: Tally) -> Frame:
        """Add some periods to the tally, and return the frame after the last."""
        meter = self.execution.meter
        tally.settle(0)
        meter.saved += (repeats - 1) * tally.steps
        wires = meter.wires_from(start.wires, repeated(origins(start.wires, end.wires), repeats))
        meter.extend(tally, {*start.wires, *wires}, repeats)
        numbers = []
        for old, new in zip(start.numbers, end.numbers, strict=True):
            if self._is_counter(old):
                numbers.append(old.first + repeats * old.step)
            else:
                numbers.append(Top([]) if type(old) is Top else new)
        return self.execution.frame_for(self.code, start.filled(wires, numbers))


def _is_free_of_outcomes(number: Value) -> bool:
    return type(number) in CONSTANTS or type(number) in (Top, Progression)
