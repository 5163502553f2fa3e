"""One run: the evaluator and a quantum memory, taking turns."""

from collections.abc import Callable, Collection, Iterable, Sequence
from random import Random

from qlambda.base.diagnostics import QLambdaError, placed
from qlambda.evaluator.keys import live_wires
from qlambda.evaluator.machine import Machine, Stop
from qlambda.evaluator.values import Value, wires_in
from qlambda.quantum.operations import Operation, Prepare, Release, Wires, wires_of
from qlambda.quantum.states.factors import NARROW, fits_dense
from qlambda.quantum.states.kinds import WITH_PHASE
from qlambda.quantum.states.memory import Memory
from qlambda.quantum.states.merging import compress


def seeded(seed: object) -> Random:
    """A text seed goes through SHA-512, so neighbouring seeds give independent streams."""
    return Random() if seed is None else Random(f"qlambda {seed}")


def stages(
    operations: Sequence[Operation], present: Iterable[int], live: Collection[int]
) -> list[tuple[Sequence[Operation], Wires]]:
    """Operations in groups, each followed by the wires that nothing uses after it.

    `present` are the wires that exist before the operations, and `live` those that matter after them.
    """
    dead = {wire for wire in present if wire not in live}
    for operation in operations:
        if isinstance(operation, Prepare) and operation.wire not in live:
            dead.add(operation.wire)
        elif isinstance(operation, Release):
            dead.discard(operation.wire)
    if not dead:
        return [(operations, ())]
    last_use = dict.fromkeys(sorted(dead), -1)
    for index, operation in enumerate(operations):
        for wire in wires_of(operation):
            if wire in dead:
                last_use[wire] = index
    dying = sorted(last_use, key=last_use.__getitem__, reverse=True)
    result: list[tuple[Sequence[Operation], Wires]] = []
    start = 0
    for index, operation in enumerate(operations):
        # What is dead from the start goes before anything is made, so a loop that starts afresh has a narrow place.
        is_widening = len(wires_of(operation)) > 1 or (index == 0 and isinstance(operation, Prepare))
        if dying and last_use[dying[-1]] < index and is_widening:
            gone = []
            while dying and last_use[dying[-1]] < index:
                gone.append(dying.pop())
            result.append((operations[start:index], tuple(gone)))
            start = index
    return [*result, (operations[start:], tuple(dying))]


class Run:
    def __init__(self, memory: Memory, random: Random, kept: Collection[int] | None = None) -> None:
        """`kept` are wires that belong to someone else. With them, dropped wires are traced out, not measured."""
        self.memory = memory
        self.random = random
        self.kept = kept
        self.forgot_entangled_wires = False
        self._next_collection = 64

    def finish(self, machine: Machine) -> Value:
        try:
            while True:
                stop = machine.advance()
                if stop is Stop.DIVERGES:
                    raise machine.endless()
                self._catch_up(machine, is_last=stop is Stop.FINISHED)
                if stop is Stop.FINISHED:
                    self.memory.flush()
                    return machine.value
                if stop is Stop.MEASURING:
                    machine.answer([self.memory.measure(wire, self.random) for wire in machine.asked])
        except QLambdaError as failure:
            raise placed(failure, machine.place()) from None

    def _catch_up(self, machine: Machine, is_last: bool) -> None:
        """Apply the waiting operations. Finding the dropped wires reads all live data, so it is put off."""
        memory, operations = self.memory, machine.take_operations()
        joining = [wires for wires in map(wires_of, operations) if len(wires) > 1]
        touched = {wire for wires in joining for wire in wires}
        touched.update(*[memory.factors[wire].wires for wire in touched if wire in memory.factors])
        if not (is_last or len(touched) > NARROW or len(memory.factors) > self._next_collection):
            memory.apply(operations)
            return
        live = live_wires(machine).union(self.kept or (), memory.dropped)
        for group, dead in stages(operations, memory.factors, live):
            if memory.spreads_dropped_wires(group):
                self._forget()
            memory.apply(group)
            memory.drop(dead)
        if is_last:
            self._forget()
        self._next_collection = 64 + 2 * len(memory.factors)

    def _forget(self) -> None:
        if self.kept is not None:
            compress(self.memory)
            return
        self.forgot_entangled_wires |= bool(self.memory.dropped)
        for wire in sorted(self.memory.dropped):
            self.memory.measure(wire, self.random)


def run_keeping_phase(
    start: Callable[[], tuple[Machine, Memory]], seed: object, kept: Collection[int] | None = None
) -> tuple[Run, Machine, Value]:
    """A stabiliser state forgets its phase. If that shows, and amplitudes fit, the same run is made again on those."""
    seed = Random().getrandbits(64) if seed is None else seed
    for kinds in (None, WITH_PHASE):
        machine, memory = start()
        had_phase, own = not memory.widest_without_phase, memory.kinds
        memory.kinds = kinds or own
        run = Run(memory, seeded(seed), kept)
        value, memory.kinds = run.finish(machine), own
        shows_it = had_phase and memory.widest_without_phase and (kept or wires_in(value))
        if not (shows_it and fits_dense(memory.limits, memory.widest_without_phase)):
            break
    return run, machine, value
