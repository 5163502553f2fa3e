"""One run of a program, in which the evaluator lists operations and a quantum memory applies them."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from random import Random

from qlambda.base.diagnostics import QLambdaError, with_default_span
from qlambda.evaluator.machine import DIVERGENCE_CHECK_STEPS, Machine, Stop
from qlambda.evaluator.state_keys import live_wires
from qlambda.evaluator.values import Value, wires_in
from qlambda.quantum.operations import Marker, Operation, wires_of
from qlambda.quantum.states.capacity import NARROW, fits_dense
from qlambda.quantum.states.kinds import WITH_PHASE
from qlambda.quantum.states.memory import Memory
from qlambda.quantum.states.merging import compress
from qlambda.simulation.dumps import DumpListener, dumps_in
from qlambda.simulation.light_cone import light_cone
from qlambda.simulation.stages import stages


def seeded(seed: object) -> Random:
    """Return a random generator for a seed, or an unseeded one for None.

    The seed is made a string, which goes through SHA-512, so neighbouring seeds give independent streams.
    """
    return Random() if seed is None else Random(f"qlambda {seed}")


class Watchdog:
    """Asks, at ever longer intervals, whether a run that goes on measuring can still end."""

    def __init__(self) -> None:
        self._due = 0
        self._measurements = 0

    def is_due(self, steps: int) -> bool:
        """Whether it is time for a `check`. Call this once for each measurement, with the steps of the run so far."""
        if not self._measurements:
            # Shots share their first steps, and must not each pay for a search because of those.
            self._due = steps + DIVERGENCE_CHECK_STEPS
        self._measurements += 1
        return steps >= self._due

    def check(self, machine: Machine, memory: Memory, steps: int) -> None:
        """Raise if a search shows that the run never ends. The search costs a small share of the run so far."""
        from qlambda.simulation.exact import never_ends

        self._due = 4 * steps
        if never_ends(machine, memory, steps // 32, 24 + self._measurements // 128):
            raise machine.endless()


class Run:
    """Takes a machine to its value, and answers each measurement at random from the memory."""

    def __init__(
        self, memory: Memory, random: Random, kept: Collection[int] | None = None, on_dump: DumpListener | None = None
    ) -> None:
        """`kept` lists wires that outlive the run. If it is given, dropped wires are traced out, and not measured."""
        self.memory = memory
        self.random = random
        self.kept = kept
        self.on_dump = on_dump
        self.forgot_entangled_wires = False
        self._next_collection = 64

    def finish(self, machine: Machine) -> Value:
        """Run the machine to its end, and return its value."""
        watchdog, machine.shows_dumps = Watchdog(), self.on_dump is not None
        try:
            while True:
                stop = machine.advance()
                if stop is Stop.DIVERGES:
                    raise machine.endless()
                self._apply_pending(machine, is_last=stop is Stop.FINISHED)
                if stop is Stop.FINISHED:
                    self.memory.flush()
                    return machine.value
                if stop is Stop.MEASURING:
                    if watchdog.is_due(machine.steps):
                        watchdog.check(machine, self.memory, machine.steps)
                    machine.answer([self.memory.measure(wire, self.random) for wire in machine.asked])
        except QLambdaError as failure:
            located = with_default_span(failure, machine.user_span())
            with suppress(QLambdaError):  # The dumps before an error help to find its cause.
                self._show_dumps(machine.operations, lambda: range(machine.next_wire))
            raise located from None

    def _show_dumps(self, operations: Sequence[Operation], live: Callable[[], Collection[int]]) -> Sequence[Operation]:
        """Show the dumps among operations that are yet to be applied, and return the operations without them."""
        if self.on_dump is None or Marker not in map(type, operations):
            return operations
        for dump in dumps_in(operations, self.memory, live()):
            self.on_dump(dump)
        return [operation for operation in operations if not isinstance(operation, Marker)]

    def _apply_pending(self, machine: Machine, is_last: bool) -> None:
        """Apply the machine's pending operations, and drop dead wires if the state is growing or the run is over.

        Finding the dead wires reads all live data, so it is not done every time.
        """
        memory = self.memory

        def live_now() -> Collection[int]:
            return live_wires(machine).union(self.kept or (), memory.dropped)

        operations = self._show_dumps(machine.take_operations(), live_now)
        joining = [wires for wires in map(wires_of, operations) if len(wires) > 1]
        touched = {wire for wires in joining for wire in wires}
        touched.update(*[memory.factors[wire].wires for wire in touched if wire in memory.factors])
        if not (is_last or len(touched) > NARROW or len(memory.factors) > self._next_collection):
            memory.apply(operations)
            return
        live = live_now()
        for group, dead in stages(light_cone(operations, live), memory.factors, live):
            if memory.spreads_dropped_wires(group):
                self._eliminate_dropped_wires()
            memory.apply(group)
            memory.drop(dead)
        if is_last:
            self._eliminate_dropped_wires()
        self._next_collection = 64 + 2 * len(memory.factors)

    def _eliminate_dropped_wires(self) -> None:
        """Measure the dropped wires away, or compress them if the state must stay mixed."""
        if self.kept is not None:
            compress(self.memory)
            return
        self.forgot_entangled_wires |= bool(self.memory.dropped)
        for wire in sorted(self.memory.dropped):
            self.memory.measure(wire, self.random)


def run_keeping_phase(
    start: Callable[[], tuple[Machine, Memory]],
    seed: object,
    on_dump: DumpListener,
    kept: Collection[int] | None = None,
) -> tuple[Run, Machine, Value]:
    """Run a term once, with the global phase of its result if that is affordable.

    A stabiliser state has no phase. If the result would show that, and its amplitudes fit in memory, the run is
    repeated with the same seed and without stabiliser states. Its dumps are shown only the first time.
    """
    seed = Random().getrandbits(64) if seed is None else seed
    for kinds in (None, WITH_PHASE):
        machine, memory = start()
        had_phase, usual_kinds = not memory.widest_without_phase, memory.kinds
        memory.kinds = kinds or usual_kinds
        run = Run(memory, seeded(seed), kept, None if kinds else on_dump)
        value, memory.kinds = run.finish(machine), usual_kinds
        lost_visible_phase = had_phase and memory.widest_without_phase and (kept or wires_in(value))
        if not (lost_visible_phase and fits_dense(memory.limits, memory.widest_without_phase)):
            break
    return run, machine, value
