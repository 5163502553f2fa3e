"""The resources of a circuit, in the worst case over its measurements."""

import math

from attrs import field, frozen

from qlambda.circuits.statements import Assign, Circuit, End, Measure, Otherwise, When, While
from qlambda.quantum.gates import GLOBAL_PHASE, controlled_name
from qlambda.quantum.operations import Oracle, Unitary, wires_of

_MEASUREMENTS = ""


@frozen
class Resources:
    """Each number is its own worst case. None means that a loop leaves it without a bound that we can find.

    `depth` counts layers of gates and measurements. Measured and dropped qubits are reused.
    """

    qubits: int | None
    depth: int | None
    gates: dict[str, int | None]
    measurements: int | None
    remark: str = field(default="", eq=False, repr=False)
    """Why a number has no bound."""


class _Tally:
    def __init__(self, times: dict[object, int], start: int = 0) -> None:
        self.counts: dict[str, float] = {}
        self.times = times
        """When each line and each bit was last busy."""
        self.start = start
        """When the bits of the enclosing tests are known."""

    def add(self, name: str, count: float) -> None:
        self.counts[name] = self.counts.get(name, 0) + count

    def occupy(self, *things: object) -> None:
        self.times.update(dict.fromkeys(things, 1 + max([self.start, *[self.times.get(thing, 0) for thing in things]])))


def count(circuit: Circuit) -> Resources:
    tally = _Tally({})
    enclosing: list[tuple[When | While, _Tally, list[_Tally]]] = []
    for statement in circuit.statements:
        if isinstance(statement, Unitary):
            if statement.gate.name != GLOBAL_PHASE or statement.controls or statement.gate.declared:
                tally.add(controlled_name(statement.gate, len(statement.controls)), 1)
                tally.occupy(*wires_of(statement))
        elif isinstance(statement, Oracle):
            tally.add("C" * len(statement.controls) + "oracle", 1)
            tally.occupy(*wires_of(statement))
        elif isinstance(statement, Measure):
            tally.add(_MEASUREMENTS, 1)
            tally.occupy(statement.line, statement.bit)
        elif isinstance(statement, Assign):
            tally.times[statement.bit] = max(
                tally.start, tally.times.get(statement.source, 0) * (type(statement.source) is not int)
            )
        elif isinstance(statement, When | Otherwise | While):
            if not isinstance(statement, Otherwise):
                enclosing.append((statement, tally, []))
            opener, outer, arms = enclosing[-1]
            arms.append(tally := _Tally(dict(outer.times), max(outer.start, outer.times.get(opener.bit, 0))))
        elif isinstance(statement, End):
            opener, tally, arms = enclosing.pop()
            for name in dict.fromkeys(name for arm in arms for name in arm.counts):
                tally.add(name, math.inf if isinstance(opener, While) else max(arm.counts.get(name, 0) for arm in arms))
            tally.times = times = arms[0].times
            for arm in arms[1:]:
                times |= {thing: time for thing, time in arm.times.items() if time > times.get(thing, 0)}

    # Where the recording was cut short, a number that grew with the nesting has no known bound.
    ceiling = math.inf if circuit.abandoned is None else circuit.abandoned.rounds - 2
    counts = {name: int(number) if number < ceiling else None for name, number in tally.counts.items()}
    depth = None if None in counts.values() or circuit.abandoned else max(tally.times.values(), default=0)
    measurements = counts.pop(_MEASUREMENTS, 0)
    remark = "a loop on a measurement leaves some of these unbounded"
    if circuit.abandoned is not None:
        remark += f", or bounds them only after {circuit.abandoned.rounds:,} rounds, where counting stopped"
    return Resources(circuit.lines if circuit.lines < ceiling else None, depth, counts, measurements, remark)
