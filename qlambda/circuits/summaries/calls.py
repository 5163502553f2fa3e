"""Summaries of calls. A call is identified by its code and its arguments, with the qubits renamed in order.

If calls of one shape keep coming with different numbers, those numbers are replaced by `Top`. That one summary then
bounds them all.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

from qlambda.base.trampoline import Recursion
from qlambda.checker.definitions import Definition
from qlambda.circuits.summaries.execution import BACK_EDGE, Execution, T, arguments_in
from qlambda.circuits.summaries.loops import looped
from qlambda.circuits.summaries.meter import Meter, NoSummary
from qlambda.circuits.summaries.recursions import Descent
from qlambda.circuits.summaries.snapshots import (
    CONSTANTS,
    MAX_PARTS,
    Cases,
    Snapshot,
    is_plain_bit,
    origins,
    patterns,
    snapshot,
)
from qlambda.circuits.summaries.tallies import Counter, Kind, Tally
from qlambda.evaluator.instructions import COMPILE, Code, Frame
from qlambda.evaluator.values import Value
from qlambda.modules.linking import definition_of
from qlambda.symbolic.bits import SymBit, fresh_bit
from qlambda.symbolic.progressions import Progression
from qlambda.symbolic.unknowns import Top
from qlambda.syntax.terms import Global

_MAX_DEPTH = 100_000
_LEVELS_PER_DESCENT = 200
_MAX_CREDIT = 10_000
_STEPS_BEFORE_GENERALISING = 400_000
_MIN_STEPS_TO_GENERALISE = 200
_MIN_STEPS_TO_BOUND = 2_000
"""A call that takes fewer steps than this is generalised only if its counts stay exact."""

_MIN_STEPS_TO_KEEP = 12
_STEPS_TO_SHOW_A_GAIN = 4_000_000


class _Summary(NamedTuple):
    """All that a call does: its resources, and its result in terms of its arguments."""

    tally: Tally
    result: Snapshot
    sources: list[int]
    """The origin of each qubit of the result."""
    given: dict[SymBit, int]
    """The index among the numbers of the arguments of each unknown bit that was given."""


class _Family:
    """The calls of one code on arguments of one shape, which differ in their numbers."""

    def __init__(self, first: tuple[Hashable, ...]) -> None:
        self.first = first
        self.summaries: dict[tuple[Hashable, ...], _Summary] = {}
        self.varying: set[int] = set()
        """The indices of the numbers that have differed between its calls."""
        self.general: set[int] = set()
        """The indices of the numbers that are replaced by `Top`."""
        self.steps = 0
        """The work that its calls have taken since the last attempt to generalise."""
        self.patience = _STEPS_BEFORE_GENERALISING


class Summariser(Execution):
    """An execution that makes each call once, and afterwards replays its summary.

    To look a call up takes time in the size of its arguments, which would make a recursion over a list quadratic. So
    each code has a credit of steps, which lookups use up, and which running it or finding a summary restores.
    """

    def __init__(self, meter: Meter, makes_profile: bool) -> None:
        super().__init__(meter)
        self.makes_profile = makes_profile
        self.families: dict[Hashable, _Family] = {}
        self.credit: dict[Code, float] = defaultdict(lambda: _MAX_CREDIT)
        self.running: dict[Code, int] = defaultdict(int)
        """How many calls of each code are under way."""
        self.outer_arguments: dict[Code, Snapshot | None] = {}
        self.definitions: dict[Definition, None] = {}
        self.owners: dict[Code, str] = {}

    def call(self, code: Code, frame: Frame, is_back_edge: bool = False) -> Recursion[Value]:
        """Make a call, through its summary if the code has credit for a lookup."""
        meter, arguments = self.meter, arguments_in(code, frame)
        if code.entry.kind == COMPILE:
            code.compile()
            frame = self.frame_for(code, arguments)
        if code in self.stand_ins:
            return self.stand_ins[code](arguments)
        level, start = self.running[code], meter.steps
        if level >= _LEVELS_PER_DESCENT and (skipped := self._descent(code, arguments, level)):
            return skipped[0]
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            raise NoSummary("its calls nest too deeply")
        self.running[code] = level + 1
        may_look_up = (self.credit[code] > 0 or is_back_edge) and "pow" not in meter.open_combinators
        if may_look_up and (given := self._snapshot(code, arguments)) is not None:
            self.credit[code] -= given.cost + _MIN_STEPS_TO_KEEP
            meter.steps += given.cost
            result = yield self._summarised(code, given, is_back_edge)
        else:
            result = yield self._body(code, frame)
        self.running[code] = level
        self._earn(code, 1 if level else (meter.steps - start) / 8)
        self.depth -= 1
        return result

    def _snapshot(self, code: Code, values: list[Value]) -> Snapshot | None:
        """Take a snapshot for a call of `code`. Finding that the values are too large is charged as work too."""
        if (taken := snapshot(values)) is None:
            self.credit[code] -= MAX_PARTS
            self.meter.steps += MAX_PARTS
        return taken

    def _descent(self, code: Code, arguments: list[Value], level: int) -> tuple[Value] | None:
        """Try to skip the rest of a deep recursion. That is done each time that its depth has doubled."""
        rounds, beyond = divmod(level, _LEVELS_PER_DESCENT)
        if beyond > 1 or rounds.bit_count() > 1 or "pow" in self.meter.open_combinators:
            return None
        now, outer = snapshot(arguments), self.outer_arguments.pop(code, None)
        if not beyond:
            self.outer_arguments[code] = now
        elif now is not None and outer is not None and now.shape == outer.shape:
            self.running[code] = 0
            skipped = Descent(self, code, partial(self._body, code), outer, now).skip()
            self.running[code] = level
            return skipped
        return None

    def attempt(self, work: Callable[[], Recursion[T]], steps: int) -> tuple[T, Tally] | None:
        running, credit = self.running.copy(), self.credit.copy()
        outcome = super().attempt(work, steps)
        self.running = running
        if outcome is None:
            self.credit = credit
        return outcome

    def check_limits(self) -> None:
        """Also give up on a long program in which nothing repeats, unless only summaries can give the answer."""
        super().check_limits()
        if self.meter.steps > _STEPS_TO_SHOW_A_GAIN + self.meter.saved and not self.makes_profile:
            raise NoSummary("nothing in it repeats")

    def _earn(self, code: Code, steps: float) -> None:
        self.credit[code] = min(self.credit[code] + min(steps, 100 * _MAX_CREDIT), _MAX_CREDIT)

    def _summarised(self, code: Code, given: Snapshot, is_back_edge: bool) -> Recursion[Value]:
        """Replay the summary of a call, or run it and keep its summary."""
        meter, exact = self.meter, patterns(given.numbers)
        name = code, given.shape, meter.open_combinators, bool(self.assumed), self.is_correlated
        family = self.families.get(name) or self.families.setdefault(name, _Family(exact))
        summary = family.summaries.get(exact) or self._general_summary(code, family, given)
        if summary is not None:
            self._earn(code, summary.tally.steps)
            meter.saved += summary.tally.steps
            return self._replayed(summary, given)
        header, outer, start = (family, exact), meter.tally, meter.steps
        is_header = is_back_edge and None not in exact
        if is_header and header in self.open_calls:
            meter.bound_swaps(sum(map(operator.ne, given.wires, self.open_calls[header])))
            outer.back_edges.add(header)
            outer.recurring |= outer.counts.keys()
            return BACK_EDGE
        if is_header:
            self.open_calls[header] = given.wires
        # A `Top` that is new has no comparison in common with the caller's, so the summary holds for every caller.
        given = given._replace(numbers=[Top([]) if type(number) is Top else number for number in given.numbers])
        tally = meter.tally = Tally()
        result = yield self._body(code, self.frame_for(code, given.filled(given.wires, given.numbers)))
        meter.tally = outer
        if is_header:
            del self.open_calls[header]
            self._close_loop(header, tally, result, given)
        returned = None if result is BACK_EDGE or type(result) is Cases else self._snapshot(code, [result])
        if returned is None:
            outer.extend(tally, None)
            return result
        summary = _summary_of(tally, given, returned)
        meter.extend(tally, {*given.wires, *returned.wires})
        if summary is not None and self._holds_for_every_caller(given) and tally.steps >= _MIN_STEPS_TO_KEEP:
            family.summaries[exact] = summary
        if meter.steps - start >= _MIN_STEPS_TO_GENERALISE and tally.counts:
            family.steps += meter.steps - start
            family.varying.update(index for index, key in enumerate(exact) if key != family.first[index])
        return result

    def _holds_for_every_caller(self, given: Snapshot) -> bool:
        """Whether a call goes the same way for all arguments with these patterns.

        It may not if it is given unknown bits, while something that was computed from bits is assumed.
        """
        return None not in patterns(given.numbers) and not (self.is_correlated and SymBit in map(type, given.numbers))

    def _close_loop(self, header: Hashable, tally: Tally, result: Value, given: Snapshot) -> None:
        """If a call has made itself again, remove the bound from all that it does on the way there."""
        if header not in tally.back_edges:
            return
        tally.back_edges.remove(header)
        if result is BACK_EDGE and not tally.back_edges:
            raise NoSummary("a loop never ends")
        if self.meter.expand and any(map(is_plain_bit, given.numbers)):
            raise NoSummary("a loop on a measurement carries a bit")
        tally.counts.update(dict.fromkeys(tally.recurring, math.inf))
        if not tally.back_edges:
            tally.recurring = set()

    def _general_summary(self, code: Code, family: _Family, given: Snapshot) -> _Summary | None:
        """The summary with `Top` for the numbers that vary. It is made once exact calls have taken too much work."""
        is_due = family.steps > family.patience and bool(family.varying)
        general = family.varying if is_due else family.general
        if not general or not all(type(given.numbers[index]) in (int, float, Top, Progression) for index in general):
            return None
        numbers = [
            Top([]) if at in general or type(number) is Top else number for at, number in enumerate(given.numbers)
        ]
        key = patterns(numbers)
        if is_due and key not in family.summaries and self._holds_for_every_caller(given._replace(numbers=numbers)):
            allowance, family.steps, family.patience = 8 * family.steps, 0, 2 * family.patience
            frame = self.frame_for(code, given.filled(given.wires, numbers))
            outcome = self.attempt(partial(self._body, code, frame), allowance)
            if outcome is None or (returned := snapshot([outcome[0]])) is None:
                return None
            if outcome[1].has_inexact_totals and outcome[1].steps < _MIN_STEPS_TO_BOUND:
                return None
            summary = _summary_of(outcome[1], given._replace(numbers=numbers), returned)
            # A result that is not known would spoil the counts of the caller too.
            if summary is not None and all(type(number) in CONSTANTS for number in returned.numbers):
                family.summaries[key], family.general = summary, set(general)
        return family.summaries.get(key)

    def _replayed(self, summary: _Summary, given: Snapshot) -> Value:
        """Add a summary to the tally, and return the result of the call on these arguments."""
        meter = self.meter
        meter.steps += summary.result.cost
        wires = meter.wires_from(given.wires, summary.sources)
        bits = {bit: given.numbers[index] for bit, index in summary.given.items()}
        numbers = []
        for number in summary.result.numbers:
            if type(number) is SymBit:
                number = bits[number] if number in bits else bits.setdefault(number, fresh_bit(number.origin))
            numbers.append(Top([]) if type(number) is Top else number)
        meter.extend(summary.tally, given.wires + wires if -1 in summary.sources else given.wires)
        return summary.result.filled(wires, numbers)[0]

    def _body(self, code: Code, frame: Frame) -> Recursion[Value]:
        return self._profiled(code, frame) if self.makes_profile else looped(self, code, frame, None)

    def _profiled(self, code: Code, frame: Frame) -> Recursion[Value]:
        """Run a function, and credit all that it does to the definition in which it is written."""
        meter, outer, owner = self.meter, self.meter.tally, self._owner(code)
        tally = meter.tally = Tally()
        meter.definition = owner
        is_named = isinstance(code.term, Global) and not isinstance(definition_of(code.term).body, Global)
        calls = Counter(Kind.CALLS, "calls", owner) if is_named else None
        result = yield looped(self, code, frame, calls)
        for total in [counter for counter in tally.counts if counter.kind is Kind.TOTAL]:
            inclusive = Counter(Kind.INCLUSIVE, total.name, owner)
            tally.counts[inclusive] = tally.counts[total]  # This replaces what its recursive calls have counted.
            for marked in (tally.bounds, tally.recurring):
                if total in marked:
                    marked.add(inclusive)
        outer.extend(tally, None)
        meter.tally = outer
        return result

    def _owner(self, code: Code) -> str:
        """The name of the definition in which some code is written. It has run before any function inside it does."""
        if code not in self.owners:
            if isinstance(code.term, Global):
                self.definitions[definition_of(code.term)] = None
                self.owners[code] = code.term.target.name
            else:
                span = code.term.span
                around = (
                    definition.name
                    for definition in reversed(self.definitions)
                    if definition.body is not None
                    and definition.body.span.source is span.source
                    and definition.body.span.start <= span.start < definition.body.span.end
                )
                self.owners[code] = next(around, self.meter.definition)
        return self.owners[code]


def _summary_of(tally: Tally, given: Snapshot, returned: Snapshot) -> _Summary | None:
    """Complete the tally of a call, and make its summary. There is none if the result is computed from unknowns."""
    tally.settle(len(returned.wires) - len(given.wires))
    tally.times = {}
    if tally.back_edges or None in patterns(returned.numbers):
        return None
    bits = {number: index for index, number in enumerate(given.numbers) if type(number) is SymBit}
    return _Summary(tally, returned, origins(given.wires, returned.wires), bits)
