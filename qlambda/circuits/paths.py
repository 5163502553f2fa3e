"""One way through a program that is being recorded, and how several ways become one again."""

from collections.abc import Sequence
from typing import Any

from qlambda.base.trampoline import Recursion, run
from qlambda.circuits.statements import Assign, Bit, End, Measure, When
from qlambda.evaluator.keys import live_wires
from qlambda.evaluator.machine import Machine
from qlambda.evaluator.symbolic import Sum, Unknown, as_sum
from qlambda.evaluator.values import COMPOUND, Value, Wire, constructor_of, parts_of, with_parts
from qlambda.quantum.operations import Prepare, Release, renamed, swaps, wires_of

Block = list[Any]
"""Statements, and blocks in their place that may still grow."""


class Path:
    def __init__(self, machine: Machine, block: Block, lines: dict[int, int], assumed: dict[Bit, int]) -> None:
        self.machine = machine
        self.block = block
        self.lines = lines
        """The line of each wire."""
        self.assumed = assumed
        self.loops_to: object = None
        """The test that this path went back to. It then has nothing more to record."""

    def arm(self, bit: Bit, value: int) -> "Path":
        return Path(self.machine.fork(), [], dict(self.lines), self.assumed | {bit: value})

    def concrete(self, bit: Value) -> Value:
        return self.assumed.get(bit, bit) if type(bit) is Unknown else bit

    def flush(self) -> None:
        """Move the machine's operations into the block. A new qubit takes the lowest line that is free by then."""
        machine, lines = self.machine, self.lines
        operations, deferred = machine.take_operations(), machine.deferred or {}
        machine.deferred = {}
        dying: dict[int, list[int]] = {}
        if any(isinstance(operation, Prepare) for operation in operations):
            live = live_wires(machine)
            last_use = dict.fromkeys(lines, -1) | {w: i for i, op in enumerate(operations) for w in wires_of(op)}
            for wire in last_use.keys() - live:
                dying.setdefault(last_use[wire], []).append(wire)
        taken, lowest_free = set(lines.values()), 0
        for index, operation in enumerate(operations):
            for wire in dying.get(index - 1, ()):
                if wire in lines:
                    lowest_free = min(lowest_free, lines[wire])
                    taken.discard(lines.pop(wire))
            if isinstance(operation, Prepare):
                while lowest_free in taken:
                    lowest_free += 1
                taken.add(lines.setdefault(operation.wire, lowest_free))
            placed = renamed(operation, lines.__getitem__)
            condition = self.concrete(deferred.get(index, 1))
            if type(condition) is Unknown:
                self.block += When(condition, 1), placed, End()
            elif condition:
                self.block.append(placed)
            if isinstance(operation, Release):
                lowest_free = min(lowest_free, lines[operation.wire])
                taken.discard(lines.pop(operation.wire))

    def measure(self) -> None:
        wires = self.machine.asked
        bits = [Unknown(wire) for wire in wires]
        self.block += [Measure(self.lines.pop(wire), bit) for wire, bit in zip(wires, bits, strict=True)]
        self.machine.answer(bits)

    def move(self, wires: Sequence[int], to_lines: Sequence[int]) -> None:
        self.block += swaps([self.lines[wire] for wire in wires], to_lines)

    def assign(self, targets: Sequence[Bit], sources: Sequence[Value]) -> None:
        """All at once: a source that is also a target is copied aside first."""
        moves: list[tuple[Bit, Value]] = [
            (target, self.concrete(source))
            for target, source in zip(targets, sources, strict=True)
            if target is not source
        ]
        overwritten = {target for target, _ in moves}
        aside = {source: Unknown(-1) for _, source in moves if source in overwritten}
        self.block += [Assign(copy, source) for source, copy in aside.items()]
        self.block += [Assign(target, aside[source] if source in overwritten else source) for target, source in moves]


class _Differ(Exception):
    """The paths hold values that one circuit cannot stand for."""


def merged(paths: Sequence[Path], parent: Path, tested: Bit | None) -> Path | None:
    """One path that goes on for all, which stand at one instruction; None if their values differ in kind.

    `tested` is the bit that tells the paths apart, if there are just the two.
    """
    first = paths[0]
    if any(path.machine.recordings for path in paths):
        return None
    wires: list[Sequence[int]] = []
    bits: list[tuple[Bit, Sequence[Value]]] = []

    def visit(values: Sequence[Value]) -> Recursion[Value]:
        one = values[0]
        if all(value is one for value in values) and not parts_of(one) and type(one) is not Wire:
            return one
        if any(type(value) in COMPOUND for value in values):
            if any(constructor_of(value) != constructor_of(one) for value in values):
                raise _Differ
            parts = []
            for column in zip(*map(parts_of, values), strict=True):
                parts.append((yield visit(column)))
            return (
                one
                if all(new is old for new, old in zip(parts, parts_of(one), strict=True))
                else with_parts(one, parts)
            )
        if type(one) is Wire:
            wires.append(values)
            return one
        plain = [path.concrete(value) for path, value in zip(paths, values, strict=True)]
        if all(value == plain[0] for value in plain):
            return plain[0]
        if all(type(value) is Unknown or (type(value) is int and value in (0, 1)) for value in plain):
            if tested is not None and plain == [path.assumed[tested] for path in paths]:
                return tested
            bits.append((Unknown(-1), plain))
            return bits[-1][0]
        if tested is None:
            raise _Differ
        when_one, when_zero = plain if first.assumed[tested] else plain[::-1]
        step = as_sum(when_one) - when_zero
        if step.weights:
            raise _Differ
        return as_sum(when_zero) + Sum(0 * step.constant, {tested: step.constant})

    machine = first.machine.fork()
    try:
        for slot in machine.instruction.live_slots():
            machine.frame[slot] = run(visit([path.machine.frame[slot] for path in paths]))
    except _Differ:
        return None
    machine.next_wire = max(path.machine.next_wire for path in paths)
    machine.steps = max(path.machine.steps for path in paths)
    for index, path in enumerate(paths):
        path.move([column[index] for column in wires], [first.lines[column[0]] for column in wires])
        path.assign([bit for bit, _ in bits], [sources[index] for _, sources in bits])
    return Path(machine, parent.block, first.lines, parent.assumed)
