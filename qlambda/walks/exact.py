"""Every branch with its probability: merged where the control state agrees, and with cycles solved."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from qlambda.base.diagnostics import QLambdaError
from qlambda.base.limits import Limits
from qlambda.evaluator.machine import Machine
from qlambda.quantum.states.memory import Memory
from qlambda.quantum.states.outcomes import exactly, outcomes
from qlambda.walks.control import ControlGraph, Ending, Node
from qlambda.walks.loops import Cycle, Departure, TooHard, cycle_through
from qlambda.walks.walk import Branch, Bucket, Walk

STEPS_A_VISIT = 250
"""What one branch costs out of `--max-steps`, beside the steps of the evaluator."""

_VISITS_BEFORE_SOLVING = 3
_VISITS_BEFORE_SOLVING_WIDE = 200
_CHEAP_WIDTH = 3
_FALLS_TO_FADE = 3


class Exact(Walk):
    """After `run`, the weight that reached no result is in `diverged` and `cut_off`."""

    def __init__(
        self, graph: ControlGraph, limits: Limits, tolerance: float, pure: bool = False, keep_states: bool = False
    ) -> None:
        super().__init__(graph, limits, exactly, pure)
        self.tolerance = tolerance
        self.keep_states = keep_states
        self.probabilities: dict[str, float] = {}
        self.states: dict[str, Bucket] = {}
        """With `keep_states`: for each value, its branches. Their wires are numbered as the value prints them."""
        self.diverged = 0.0
        """Shown never to end."""
        self.cut_off = 0.0
        """Left unexplored: at most the tolerance, unless `exhausted` or a loop's exit is too rare for rounding."""
        self.exhausted = False
        self._light: dict[Node, Bucket] = {}
        self._visits_to: Counter[Node] = Counter()
        self._cycle_size: dict[Node, int] = {}
        self._next_attempt = 0
        self._falls = self._spent_at_last_gain = 0
        self._gathering = self._last_gain = 0.0

    def run(self, machine: Machine, memory: Memory) -> None:
        self.enter(machine, Branch(1.0, memory))
        threshold = self.tolerance
        budget = self.graph.steps + max(self.limits.max_steps, 1000 * STEPS_A_VISIT)
        while True:
            while not self.exhausted and (node := self.next_node()) is not None:
                if node.ending is None and self.waiting[node].weight < threshold:
                    self._light[node] = self.waiting.pop(node)
                    continue
                self.limits.observer.progress(self._describe)
                if not self._solve_cycle(node):
                    self.visit(node)
                self.exhausted = self._spent > budget or self._has_faded(budget)
            light = sum(bucket.weight for bucket in self._light.values())
            if self.exhausted or light <= self.tolerance:
                break
            threshold = min(threshold, max(bucket.weight for bucket in self._light.values())) / 16
            for node in list(self._light):
                self._wake(node)
        for node in [node for node in self.waiting if node.ending is not None]:
            while node in self.waiting:
                self.visit(node)
        self.cut_off += light + sum(bucket.weight for bucket in self.waiting.values())

    @property
    def _spent(self) -> int:
        return self.graph.steps + STEPS_A_VISIT * self.visits

    def _has_faded(self, budget: int) -> bool:
        """Whether results came ever more faintly and then ceased, as in a walk that drifts away from its exit."""
        # Each solved cycle reaches twice as far, so the gain after one of √tolerance is too small to be noted.
        was_faint = self._falls >= _FALLS_TO_FADE and self._last_gain < 100 * self.tolerance**0.5
        return was_faint and self._spent > 2 * self._spent_at_last_gain + budget // 50

    def _note_gain(self, probability: float) -> None:
        self._gathering += probability
        if self._gathering > self.tolerance:
            self._falls += self._gathering < self._last_gain
            self._last_gain, self._gathering, self._spent_at_last_gain = self._gathering, 0.0, self._spent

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
            self.diverged += branch.weight
        elif branch.weight > min(self.tolerance, 1e-12):
            raise node.failure
        else:
            self.cut_off += branch.weight

    def finish(self, node: Node, ending: Ending, branch: Branch) -> None:
        memory = branch.memory
        wires = (*node.measured, *sorted(memory.dropped)) if self.pure and self.keep_states else node.measured
        rows, weights = outcomes(memory, wires, branch.weight, exactly)
        # Below this, a probability may be the rounding of a mixed state, and no value that the program has.
        is_noise = weights < min(self.tolerance, 1e-12) * 1e-5 * branch.weight / max(len(weights) / 1000, 1)
        self.cut_off += float(weights[is_noise].sum())
        rows, weights = rows[~is_noise], weights[~is_noise]
        self._note_gain(float(weights.sum()))
        values = ending.values(rows)
        for value, weight in zip(values, weights.tolist(), strict=True):
            self.probabilities[value] = self.probabilities.get(value, 0.0) + weight
        for index, value in enumerate(values if self.keep_states else ()):
            state = memory.collapsed(wires, rows[index].tolist())
            state.rename({wire: number for number, wire in enumerate(ending.wires)})
            self.states.setdefault(value, Bucket(self.pure)).add(Branch(float(weights[index]), state))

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
        cycle = Cycle(self.graph, nodes, self.limits)
        if cycle.width > _CHEAP_WIDTH and self._visits_to[node] < _VISITS_BEFORE_SOLVING_WIDE:
            return False
        try:
            cycle.solve()
        except (TooHard, QLambdaError, np.linalg.LinAlgError):  # An ancilla may be dirty for states that never come.
            self._next_attempt = 4 * self.visits + 100 * effort
            return False
        self._cycle_size.update(dict.fromkeys(nodes, len(cycle.edges)))
        self.visits += len(cycle.edges)
        for departure, branch in list(cycle.exits(list(self._entries(nodes)))):
            self.cut_off += branch.weight * cycle.doubt
            branch.weight *= 1 - cycle.doubt
            if departure is None:
                self.diverged += branch.weight
            elif branch.weight:
                self.depart(*departure, branch)
        return True

    def _entries(self, nodes: list[Node]) -> Iterator[tuple[Departure, Branch]]:
        for node in nodes:
            self._wake(node)
            for branch in self.take(node) if node in self.waiting else ():
                for outcome, part in self.parts(node, branch):
                    yield (node, outcome), part
