"""The resources of a whole program from summaries, in total and by definition."""

import math
from typing import NamedTuple

from qlambda.base.collector import collecting_seldom
from qlambda.base.trampoline import run
from qlambda.circuits.costs import COSTS
from qlambda.circuits.counting import DefinitionCount, Resources
from qlambda.circuits.summaries.calls import Summariser
from qlambda.circuits.summaries.meter import Meter, NoSummary
from qlambda.circuits.summaries.snapshots import Cases
from qlambda.circuits.summaries.tallies import ALL_GATES, QUBITS, Counter, Kind, Tally
from qlambda.evaluator.machine import Machine
from qlambda.evaluator.values import Value, Wire, leaves, wires_in
from qlambda.quantum.operations import swaps
from qlambda.symbolic.bits import SymBit
from qlambda.symbolic.unknowns import Top

_SMALL_STEPS, _SMALL_GATES = 1_500_000, 150_000
_GAIN = 3


class Summarised(NamedTuple):
    """The resources of a program, and whether unrolling it would take little time, or little more than this did."""

    resources: Resources
    is_cheap_to_unroll: bool


def summarised(machine: Machine, inputs: int, expand: bool, has_register: bool) -> Summarised:
    """Count a program from summaries. `has_register` says that an exported circuit would store its result."""
    tally, work = _tally_of(machine, inputs, expand, has_register, makes_profile=False)
    gates = tally.counts.get(ALL_GATES, 0)
    is_small = tally.steps <= _SMALL_STEPS and (gates <= _SMALL_GATES or gates == math.inf)
    return Summarised(_resources(tally, inputs, expand), is_small or tally.steps <= _GAIN * work)


def profile(machine: Machine, inputs: int, expand: bool) -> dict[str, DefinitionCount]:
    """The counts of each definition that leads to a gate or a measurement, the one with the most gates first."""
    tally, _ = _tally_of(machine, inputs, expand, has_register=False, makes_profile=True)
    names = ["gates", "measurements", *COSTS] if expand else ["gates", "measurements"]

    def row(definition: str, is_bound: bool) -> DefinitionCount:
        def number(kind: Kind, name: str) -> int | None:
            return _number(tally, Counter(kind, name, definition), is_bound)

        has_bounds = not is_bound and any(counter.definition == definition for counter in tally.bounds)
        return DefinitionCount(
            number(Kind.CALLS, "calls"),
            {name: number(Kind.INCLUSIVE, name) for name in names},
            {name: number(Kind.OWN, name) for name in names},
            row(definition, True) if has_bounds else None,
        )

    def rank(definition: str) -> tuple[float, str]:
        return -tally.counts.get(Counter(Kind.INCLUSIVE, "gates", definition), 0), definition

    definitions = {counter.definition for counter in tally.counts if counter.kind is Kind.INCLUSIVE}
    return {definition: row(definition, False) for definition in sorted(definitions, key=rank)}


def _tally_of(
    machine: Machine, inputs: int, expand: bool, has_register: bool, makes_profile: bool
) -> tuple[Tally, int]:
    """Run a program, and return its tally and the steps that that took."""
    meter = Meter(machine, expand)
    summariser = Summariser(meter, makes_profile)
    try:
        with collecting_seldom():
            result = run(summariser.execute(meter.instruction, meter.frame))
    except OverflowError:
        raise NoSummary("its counts are too large") from None
    finally:
        for assumption in summariser.assumed:
            assumption.bit.assumed = None
    if type(result) is Cases:
        raise NoSummary("the form of its result depends on a measurement")
    meter.require_room_for(result, "returning")
    meter.tally.settle(len(wires_in(result)) - inputs)
    if expand and has_register:
        _store(meter, result, inputs)
    return meter.tally, meter.steps


def _store(meter: Meter, result: Value, inputs: int) -> None:
    """Add what `hardware.py` does with a result: swap its qubits into place, and give each bit a measurement."""
    returned = wires_in(result)
    if sorted(returned) == list(range(inputs)):
        for swap in swaps(returned, range(inputs)):
            meter.add(swap)
    elif len(returned) == inputs:
        meter.bound_swaps(inputs)
    seen = set()
    for leaf in leaves(result):
        if type(leaf) is Top:
            meter.use_spare(1, 1, is_bound=True)
        elif type(leaf) is SymBit:
            meter.compute(leaf)
            if leaf in seen or leaf.operands or leaf.origin < 0:
                meter.use_spare(1, 2, is_bound=True)
            seen.add(leaf)
        elif type(leaf) is not Wire and leaf == 1:
            meter.use_spare(1, 1, is_bound=False)


def _number(tally: Tally, counter: Counter, may_be_bound: bool) -> int | None:
    number = tally.counts.get(counter, 0)
    return None if number == math.inf or (counter in tally.bounds and not may_be_bound) else int(number)


def _resources(tally: Tally, inputs: int, expand: bool) -> Resources:
    """The exact numbers of a tally, with all its bounds under `at_most`."""
    qubits = max(inputs + tally.peak + tally.workspace + tally.uses_spare, int(expand))
    depth = None if math.inf in tally.counts.values() else tally.depth

    def numbers(at_most: Resources | None) -> Resources:
        """The bounds if none are given, and otherwise the exact numbers with those bounds."""
        are_bounds = at_most is None
        gates = {each.name: _number(tally, each, are_bounds) for each in tally.counts if each.kind is Kind.GATE}
        measurements, *costs = (
            _number(tally, Counter(Kind.TOTAL, name), are_bounds) for name in ("measurements", *COSTS)
        )
        toffoli, t_count, rotations, two_qubit = costs if expand else [None] * len(COSTS)
        return Resources(
            qubits if are_bounds or QUBITS not in tally.bounds else None,
            depth if are_bounds else None,
            gates,
            measurements,
            is_expanded=expand,
            toffoli=toffoli,
            t_count=t_count,
            rotations=rotations,
            two_qubit=two_qubit,
            at_most=at_most,
        )

    return numbers(numbers(None))
