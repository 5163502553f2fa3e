"""The resources of a circuit, in the worst case over its measurements."""

import math
from collections.abc import Sequence

from attrs import evolve, frozen

from qlambda.checker.definitions import Definition
from qlambda.circuits.as_written import on_own_lines
from qlambda.circuits.conditions import bits_read, with_stored_bits
from qlambda.circuits.costs import cost_of
from qlambda.circuits.statements import Assign, Circuit, End, Measure, Otherwise, When, While
from qlambda.circuits.survey import Survey
from qlambda.frontends.translation import Wiring
from qlambda.quantum.gates import BARRIER, GLOBAL_PHASE, RESET, STORE, controlled_name
from qlambda.quantum.operations import Oracle, Unitary, wires_of

_MEASUREMENTS = ""
_COSTS = ("toffoli", "t_count", "rotations")


@frozen(repr=False)
class Resources:
    """Each number is its own worst case. None means that no bound was shown.

    `depth` counts layers of gates and measurements. Measured and dropped qubits are reused.
    """

    qubits: int | None
    depth: int | None
    gates: dict[str, int | None]
    measurements: int | None
    at_least: "Resources | None" = None
    """If a loop could not be followed to its end: the numbers at the point where counting stopped."""
    is_expanded: bool = False
    toffoli: int | None = None
    t_count: int | None = None
    rotations: int | None = None
    """These three are only for an expanded count: see `circuits/costs.py`."""

    def __repr__(self) -> str:
        names = ("qubits", "depth", "gates", "measurements", *_COSTS * self.is_expanded)
        return f"Resources({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


class _Tally:
    def __init__(self, times: dict[object, int], start: int = 0) -> None:
        self.counts: dict[str, float] = {}
        self.times = times
        """When each line and each bit was last busy."""
        self.start = start
        """When the bits of the enclosing tests are known."""

    def add(self, name: str, count: float) -> None:
        self.counts[name] = self.counts.get(name, 0) + count

    def occupy(self, *things: object, layers: int = 1, after: Sequence[object] = ()) -> None:
        self.times.update(
            dict.fromkeys(
                things, layers + max([self.start, *[self.times.get(thing, 0) for thing in (*things, *after)]])
            )
        )


def _tally(circuit: Circuit, rounds: float, with_costs: bool = False) -> _Tally:
    """With each loop going round so many times."""
    tally, read = _Tally({}), {bit for statement in circuit.statements for bit in bits_read(statement)}
    enclosing: list[tuple[When | While, _Tally, list[_Tally]]] = []
    for statement in circuit.statements:
        if isinstance(statement, Unitary):
            if statement.gate.name != GLOBAL_PHASE or statement.controls or statement.gate.declared:
                if statement.gate.name not in (RESET, BARRIER):
                    tally.add(controlled_name(statement.gate, len(statement.controls)), 1)
                for name, number in zip(_COSTS, cost_of(statement), strict=True) if with_costs else ():
                    if number:
                        tally.add(f" {name}", number)
                reads = statement.gate.written.reads if statement.gate.written else ()
                tally.occupy(*wires_of(statement), layers=statement.gate.name != BARRIER, after=reads)
        elif isinstance(statement, Oracle):
            tally.add("C" * len(statement.controls) + "oracle", 1)
            tally.occupy(*wires_of(statement))
        elif isinstance(statement, Measure):
            tally.add(_MEASUREMENTS, 1)
            tally.occupy(
                statement.line, *[statement.bit] * (statement.bit in read), *[statement.name] * bool(statement.name)
            )
        elif isinstance(statement, Assign):
            tally.times[statement.bit] = max(
                [tally.start, *(tally.times.get(bit, 0) for term in statement.terms for bit, _ in term)]
            )
        elif isinstance(statement, When | Otherwise | While):
            if not isinstance(statement, Otherwise):
                enclosing.append((statement, tally, []))
            opener, outer, arms = enclosing[-1]
            arms.append(tally := _Tally(dict(outer.times), max(outer.start, outer.times.get(opener.bit, 0))))
        elif isinstance(statement, End):
            opener, tally, arms = enclosing.pop()
            for name in dict.fromkeys(name for arm in arms for name in arm.counts):
                tally.add(
                    name, max(arm.counts.get(name, 0) for arm in arms) * (rounds if isinstance(opener, While) else 1)
                )
            tally.times = times = arms[0].times
            for arm in arms[1:]:
                times |= {thing: time for thing, time in arm.times.items() if time > times.get(thing, 0)}

    return tally


def count(circuit: Circuit, grows: bool = False) -> Resources:
    return _resources(_tally(with_stored_bits(circuit), math.inf), None if grows else circuit.lines)


def count_expanded(exported: Circuit) -> Resources:
    found = _resources(_tally(exported, math.inf, with_costs=True), exported.lines)
    toffoli, t_count, rotations = (found.gates.pop(f" {name}", 0) for name in _COSTS)
    return evolve(found, is_expanded=True, toffoli=toffoli, t_count=t_count, rotations=rotations)


def _resources(tally: _Tally, qubits: int | None) -> Resources:
    counts = {name: None if number == math.inf else int(number) for name, number in tally.counts.items()}
    depth = None if None in counts.values() else max(tally.times.values(), default=0)
    measurements = counts.pop(_MEASUREMENTS, 0)
    return Resources(qubits, depth, counts, measurements)


def count_survey(survey: Survey, subject: Definition, wiring: Wiring | None) -> Resources:
    if survey.cover is not None:
        found = count(on_own_lines(survey.cover, wiring), survey.grows)
    else:
        found = Resources(None, None, dict.fromkeys(_gates_mentioned(subject)), None)
    if survey.sample is None:
        return found
    at_least = _resources(_tally(with_stored_bits(on_own_lines(survey.sample, wiring)), 1), survey.sample.lines)
    return evolve(found, gates=dict.fromkeys(at_least.gates) | found.gates, at_least=at_least)


def _gates_mentioned(subject: Definition) -> list[str]:
    reached, names = {subject: None}, []
    pending = [subject]
    while pending:
        definition = pending.pop()
        if (primitive := definition.primitive) is not None:
            is_counted = primitive.name == "oracle" or (
                primitive.is_gate and primitive.name not in (GLOBAL_PHASE, RESET, BARRIER, STORE)
            )
            names += [primitive.name] * is_counted
        elif definition.body is not None:
            used = [*definition.shapes.group, *(used for used, _ in definition.shapes.uses.values())]
            pending += [each for each in dict.fromkeys(used) if each not in reached]
            reached.update(dict.fromkeys(used))
    return names
