"""Every branch with its probability: merged where the control state agrees, and with cycles solved."""

from collections import Counter
from collections.abc import Iterator

from qlambda.base.diagnostics import QLambdaError
from qlambda.base.limits import Limits
from qlambda.evaluator.machine import Machine
from qlambda.quantum.arithmetics import TooHard
from qlambda.quantum.operations import Release
from qlambda.quantum.states.memory import Memory, dirty_ancilla
from qlambda.quantum.states.outcomes import exactly, outcomes
from qlambda.walks.control import ControlGraph, Ending, Node
from qlambda.walks.cycles import Cycle, Departure, cycle_through
from qlambda.walks.elimination import Tally
from qlambda.walks.horizon import Horizon, goes_far
from qlambda.walks.loops import SolvedCycle
from qlambda.walks.shortfalls import Reason, Shortfall
from qlambda.walks.walk import Branch, Bucket, Walk

STEPS_A_VISIT = 250
"""What one branch costs out of `--max-steps`, beside the steps of the evaluator."""

_VISITS_BEFORE_SOLVING = 3
_VISITS_BEFORE_SOLVING_WIDE = 200
_CHEAP_WIDTH = 3
_BYTES_A_STATE = 4000
_VISITS_AN_EQUATION = 2


class Exact(Walk):
    """For each value, its probability here ≤ its true one ≤ that plus all that `run` reports as unfinished."""

    def __init__(
        self, graph: ControlGraph, limits: Limits, tolerance: float, pure: bool = False, keep_states: bool = False
    ) -> None:
        super().__init__(graph, limits, exactly, pure)
        self.tolerance = tolerance
        self.keep_states = keep_states
        self.probabilities: dict[str, float] = {}
        self.states: dict[tuple[str, int], Bucket] = {}
        """With `keep_states`: the branches of each value and number of qubits, which are numbered as it prints them."""
        self._diverged = self._misplaced = 0.0
        self._cut_off = dict.fromkeys(Reason, 0.0)
        self._light: dict[Node, Bucket] = {}
        self._visits_to: Counter[Node] = Counter()
        self._cycle_size: dict[Node, int] = {}
        self._next_attempt = 0

    def run(self, machine: Machine, memory: Memory) -> Shortfall:
        self.enter(machine, Branch(1.0, memory))
        threshold = self.tolerance
        start, allowed = self.graph.steps, max(self.limits.max_steps, 1000 * STEPS_A_VISIT)
        budget, horizon = start + allowed, Horizon(allowed, self.tolerance)
        while True:
            while self._spent <= budget and (node := self.next_node()) is not None:
                if node.ending is None and self.waiting[node].weight < threshold:
                    self._light[node] = self.waiting.pop(node)
                    continue
                self.limits.observer.progress(self._describe)
                if not self._solve_cycle(node):
                    self.visit(node)
                if horizon.is_due(self._spent - start) and self._is_hopeless(horizon):
                    budget = 0
            light = sum(bucket.weight for bucket in self._light.values())
            if self._spent > budget or light <= self.tolerance:
                break
            threshold = min(threshold, max(bucket.weight for bucket in self._light.values())) / 16
            for node in list(self._light):
                self._wake(node)
        for node in [node for node in self.waiting if node.ending is not None]:
            while node in self.waiting:
                self.visit(node)
        left = light + sum(bucket.weight for bucket in self.waiting.values())
        self._cut_off[Reason.STEPS if left > self.tolerance else Reason.TOLERANCE] += left
        return self._shortfall()

    def _is_hopeless(self, horizon: Horizon) -> bool:
        open_nodes = {node: bucket.weight for node, bucket in (self.waiting | self._light).items() if not node.ending}
        return horizon.gains_dwindle(sum(open_nodes.values())) and goes_far(self.graph, open_nodes)

    def _shortfall(self) -> Shortfall:
        """Any one result may owe all that was misplaced to rounding, so each gives that much up."""
        for value, probability in list(self.probabilities.items()) if self._misplaced else ():
            self.probabilities[value] -= (doubtful := min(probability, self._misplaced))
            self._cut_off[Reason.ROUNDING] += doubtful
            if not self.probabilities[value]:
                del self.probabilities[value]
        cut_off = min(max(sum(self._cut_off.values()), self._misplaced), 1.0)
        return Shortfall(self._diverged, cut_off, self._misplaced, max(Reason, key=self._cut_off.__getitem__))

    @property
    def _spent(self) -> int:
        return self.graph.steps + STEPS_A_VISIT * self.visits

    def _describe(self) -> str:
        return f"{self.visits:,} branches, probability {sum(self.probabilities.values()):.6g} so far"

    def _wake(self, node: Node) -> None:
        if node in self._light:
            self.waiting[node] = self._light.pop(node)
            self.schedule(node)

    def arrive(self, node: Node, branch: Branch) -> None:
        self._wake(node)
        super().arrive(node, branch)

    def stop(self, node: Node, branch: Branch) -> None:
        if node.failure is None:
            self._diverged += branch.weight
        elif node.failure.diagnostics[0].code.endswith("-limit") and node.machine.never_returns(may_fail=True):
            self._cut_off[Reason.STEPS] += branch.weight
        else:
            self._fail(node.failure, branch.weight)

    def _fail(self, failure: QLambdaError, weight: float) -> None:
        """A failure that rounding alone may have reached is neither reported nor ruled out."""
        if weight > min(self.tolerance, 1e-12) + self._misplaced:
            raise failure
        self._cut_off[Reason.TOLERANCE] += weight

    def finish(self, node: Node, ending: Ending, branch: Branch) -> None:
        memory = branch.memory
        wires = (*node.measured, *sorted(memory.dropped)) if self.pure and self.keep_states else node.measured
        rows, weights = outcomes(memory, wires, branch.weight, exactly)
        # Below this, a probability may be the rounding of a mixed state, and no value that the program has.
        is_noise = weights < min(self.tolerance, 1e-12) * 1e-5 * branch.weight / max(len(weights) / 1000, 1)
        self._cut_off[Reason.TOLERANCE] += float(weights[is_noise].sum())
        rows, weights = rows[~is_noise], weights[~is_noise]
        if self.keep_states:
            self.limits.reserve(_BYTES_A_STATE * len(rows), f"a state for each of {len(rows):,} outcomes")
        values = ending.values(rows, self.limits)
        for value, weight in zip(values, weights.tolist(), strict=True):
            self.probabilities[value] = self.probabilities.get(value, 0.0) + weight
        for index, value in enumerate(values if self.keep_states else ()):
            self.limits.observer.progress(self._describe)
            state = memory.collapsed(wires, rows[index].tolist())
            state.rename({wire: number for number, wire in enumerate(ending.wires)})
            self.states.setdefault((value, len(ending.wires)), Bucket(self.pure)).add(
                Branch(float(weights[index]), state)
            )

    def _solve_cycle(self, node: Node) -> bool:
        """If states keep coming back to this node, send them straight to the exits of its cycle."""
        if self.pure or not node.has_key or node.ending is not None:
            return False
        self._visits_to[node] += 1
        if self._visits_to[node] < _VISITS_BEFORE_SOLVING or self.visits < self._next_attempt:
            return False
        # States came back from beyond a cycle that was solved before, so look twice as far this time.
        nodes, effort = cycle_through(self.graph, node, guesses=2 * self._cycle_size.get(node, 0))
        self._next_attempt = self.visits + effort
        if not nodes:
            return False
        cycle = Cycle(self.graph, nodes)
        if cycle.width > _CHEAP_WIDTH and self._visits_to[node] < _VISITS_BEFORE_SOLVING_WIDE:
            return False
        self.visits += _VISITS_AN_EQUATION * len(cycle.edges)
        try:
            solved = SolvedCycle(cycle, self.limits)
        except TooHard:
            self._next_attempt = 4 * self.visits + 100 * effort
            return False
        self._cycle_size.update(dict.fromkeys(nodes, len(cycle.edges)))
        entries = list(self._entries(nodes))
        self._misplaced += solved.misplaced * sum(branch.weight for _, branch in entries)
        for target, branch in list(solved.exits(entries, self._step)):
            if isinstance(target, Release):
                self._fail(dirty_ancilla(target, branch.weight), branch.weight)
            elif not isinstance(target, Tally):
                self.depart(*target, branch)
            elif solved.shows_divergence:
                self._diverged += branch.weight
            else:
                self._cut_off[Reason.ROUNDING] += branch.weight
        return True

    def _step(self, departure: Departure, branch: Branch) -> Iterator[tuple[Departure, Branch]]:
        edge = self.graph.edge(*departure)
        branch.memory.apply(edge.operations)
        branch.memory.rename(edge.renaming)
        return (((edge.target, outcome), part) for outcome, part in self.parts(edge.target, branch))

    def _entries(self, nodes: list[Node]) -> Iterator[tuple[Departure, Branch]]:
        for node in nodes:
            self._wake(node)
            for branch in self.take(node) if node in self.waiting else ():
                for outcome, part in self.parts(node, branch):
                    yield (node, outcome), part
