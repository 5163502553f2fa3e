"""Every branch with its probability: merged where the control state agrees, and with cycles solved."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from attrs import evolve

from qlambda.base.diagnostics import QLambdaError, is_limit
from qlambda.base.limits import Limits
from qlambda.evaluator.machine import Machine
from qlambda.evaluator.printed_values import PrintedValue
from qlambda.quantum.number_backends import TooHard
from qlambda.quantum.operations import Operation, Release
from qlambda.quantum.states.memory import Memory, dirty_ancilla
from qlambda.quantum.states.outcomes import exactly, outcomes
from qlambda.simulation.abstraction import AbstractGraph
from qlambda.simulation.control import ControlGraph, Ending, Node, Outcome
from qlambda.simulation.cutoff import CutOffHeuristic, goes_far
from qlambda.simulation.cycles import Cycle, Departure, cycle_through
from qlambda.simulation.elimination import Tally
from qlambda.simulation.growth import GrowthNotes
from qlambda.simulation.loops import SolvedCycle
from qlambda.simulation.residuals import Reason, Residual, Rounding
from qlambda.simulation.walk import Branch, Bucket, Walk

STEPS_PER_VISIT = 250
"""What one branch costs out of `--max-steps`, beside the steps of the evaluator."""

_VISITS_BEFORE_SOLVING = 3
_VISITS_BEFORE_SOLVING_WIDE = 200
_CHEAP_WIDTH = 3
_BYTES_PER_STATE = 4000
_VISITS_PER_EQUATION = 2
_VISITS_BEFORE_ABSTRACTING = 400
_SEARCH_TOLERANCE = 1e-15
_SEARCH_BYTES = 2**22
_UNLIKELY = 0.01


def in_a_branch(failure: QLambdaError, weight: float) -> QLambdaError:
    """Return the failure of a branch. If an unlikely one ran out of memory, the help also names `--tolerance`."""
    cause = failure.diagnostics[0]
    if cause.code != "memory-limit" or weight >= _UNLIKELY:
        return failure
    advice = f"this branch has probability {weight:.2g}, and a higher --tolerance leaves unlikely branches unfinished"
    return QLambdaError([evolve(cause, help=f"{advice}; or else {cause.help}")])


class Exact(Walk):
    """The walk that finds the probability of each value. `Residual.bounds` says where the true one lies.

    All branches together are one unit vector, on which each step is an isometry. So its error is at most the greatest
    sum of errors along any one history, which each memory keeps.
    """

    def __init__(
        self, graph: ControlGraph, limits: Limits, tolerance: float, pure: bool = False, keep_states: bool = False
    ) -> None:
        super().__init__(graph, limits, exactly, pure)
        self.limits = evolve(limits, observer=GrowthNotes(limits.observer, self.waiting))
        self.tolerance = tolerance
        self.keep_states = keep_states
        self.probabilities: dict[str, float] = {}
        self.states: dict[tuple[PrintedValue, int], Bucket] = {}
        """With `keep_states`, the final branches by value and number of qubits. Wires are numbered as printed."""
        self._diverged = self._misplaced = 0.0
        self._cut_off = dict.fromkeys(Reason, 0.0)
        self._rounding = 0.0
        self._rounding_in_loops = Rounding()
        self._below_threshold: dict[Node, Bucket] = {}
        self._visits_to: Counter[Node] = Counter()
        self._cycle_size: dict[Node, int] = {}
        self._next_attempt = 0
        self._next_abstraction: float = _VISITS_BEFORE_ABSTRACTING

    def run(self, machine: Machine, memory: Memory, allowed: int | None = None) -> Residual:
        """Walk until every branch has ended or is negligible, and return the probability that has no result.

        It also stops after `allowed` steps, which by default follow from the limits.
        """
        self.enter(machine, Branch(1.0, memory))
        threshold = self.tolerance
        start, allowed = self.graph.steps, allowed or max(self.limits.max_steps, 1000 * STEPS_PER_VISIT)
        budget, heuristic = start + allowed, CutOffHeuristic(allowed, self.tolerance)
        while True:
            while self._spent <= budget and (node := self.next_node()) is not None:
                if node.ending is None and self.waiting[node].weight < threshold:
                    self._below_threshold[node] = self.waiting.pop(node)
                    continue
                self.limits.observer.progress(self._describe)
                weight = self.waiting[node].weight
                try:
                    if not self._solve_cycle(node):
                        self.visit(node)
                except QLambdaError as failure:
                    raise in_a_branch(failure, weight) from None
                if self.visits >= self._next_abstraction:
                    self._remove_diverging()
                if heuristic.is_due(self._spent - start) and self._is_hopeless(heuristic):
                    budget = 0
            light = sum(bucket.weight for bucket in self._below_threshold.values())
            if self._spent > budget or light <= self.tolerance:
                break
            threshold = min(threshold, max(bucket.weight for bucket in self._below_threshold.values())) / 16
            for node in list(self._below_threshold):
                self._wake(node)
        for node in [node for node in self.waiting if node.ending is not None]:
            while node in self.waiting:
                self.visit(node)
        left = light + sum(bucket.weight for bucket in self.waiting.values())
        self._cut_off[Reason.STEPS if left > self.tolerance else Reason.TOLERANCE] += left
        return self._residual()

    def _remove_diverging(self) -> None:
        """Remove the heaviest waiting nodes for as long as abstract interpretation shows that they diverge."""
        self._next_abstraction = 4 * self.visits
        allowed = self._spent // 16
        nodes = [node for node in self.waiting if node.has_key and node.ending is None]
        for node in sorted(nodes, key=lambda node: -self.waiting[node].weight):
            branches = self.waiting[node].branches
            if not all(_diverges(AbstractGraph(), node.machine, branch.memory, allowed) for branch in branches):
                return
            self._diverged += sum(branch.weight for branch in self.take(node))

    def _is_hopeless(self, heuristic: CutOffHeuristic) -> bool:
        """Whether the walk converges too slowly to reach the tolerance, and its branches go on for long."""
        open_nodes = {
            node: bucket.weight for node, bucket in (self.waiting | self._below_threshold).items() if not node.ending
        }
        return heuristic.converges_too_slowly(sum(open_nodes.values())) and goes_far(self.graph, open_nodes)

    def _residual(self) -> Residual:
        """Return the residual of the finished walk, after lowering each result by the misplaced probability.

        Rounding may have given all of that to any one result, so each gives that much up.
        """
        if self._misplaced:
            for value, probability in list(self.probabilities.items()):
                doubtful = min(probability, self._misplaced)
                self.probabilities[value] -= doubtful
                self._cut_off[Reason.ROUNDING] += doubtful
                if not self.probabilities[value]:
                    del self.probabilities[value]
        cut_off = min(max(sum(self._cut_off.values()), self._misplaced), 1.0)
        reason = max(Reason, key=self._cut_off.__getitem__) if cut_off > self.tolerance else Reason.TOLERANCE
        rounding = self._rounding_in_loops.plus(Rounding(self._rounding))
        return Residual(self._diverged, cut_off, self._misplaced, reason, rounding)

    @property
    def _spent(self) -> int:
        return self.graph.steps + STEPS_PER_VISIT * self.visits

    def _describe(self) -> str:
        return f"{self.visits:,} branches, probability {sum(self.probabilities.values()):.6g} so far"

    def _wake(self, node: Node) -> None:
        """Schedule a node again, if it was set aside for being below the threshold."""
        if node in self._below_threshold:
            self.waiting[node] = self._below_threshold.pop(node)
            self.schedule(node)

    def apply(self, operations: Sequence[Operation], branch: Branch) -> None:
        """Apply operations to a branch. The tiny probability that an ancilla is dirty is cut off, and not reported."""
        if leaked := branch.memory.apply(operations) * branch.weight:
            self._cut_off[Reason.TOLERANCE] += leaked
            branch.weight -= leaked

    def arrive(self, node: Node, branch: Branch) -> None:
        self._rounding = max(self._rounding, branch.memory.rounding)
        self._wake(node)
        super().arrive(node, branch)

    def stop(self, node: Node, branch: Branch) -> None:
        if node.failure is None:
            self._diverged += branch.weight
        elif is_limit(node.failure.diagnostics[0]) and node.machine.never_returns(may_fail=True):
            self._cut_off[Reason.STEPS] += branch.weight
        else:
            self._fail(node.failure, branch.weight)

    def _fail(self, failure: QLambdaError, weight: float) -> None:
        """Raise a run-time error, unless rounding alone may have reached it. Its probability is then cut off."""
        if weight > min(self.tolerance, 1e-12) + self._misplaced:
            raise failure
        self._cut_off[Reason.TOLERANCE] += weight

    def finish(self, node: Node, ending: Ending, branch: Branch) -> None:
        """Add the probability of each final outcome to its value, and with `keep_states` keep its state too."""
        memory = branch.memory
        wires = (*node.measured, *sorted(memory.dropped)) if self.pure and self.keep_states else node.measured
        rows, weights = outcomes(memory, wires, branch.weight, exactly)
        # Values this far below the tolerance mostly come from angles that were written with too few digits.
        is_faint = weights < min(self.tolerance, 1e-12) * 1e-5 * branch.weight / max(len(weights) / 1000, 1)
        self._cut_off[Reason.TOLERANCE] += float(weights[is_faint].sum())
        rows, weights = rows[~is_faint], weights[~is_faint]
        if self.keep_states:
            self.limits.reserve(_BYTES_PER_STATE * len(rows), f"a state for each of {len(rows):,} outcomes")
        values = ending.values(rows, self.limits)
        for value, weight in zip(values, weights.tolist(), strict=True):
            self.probabilities[value] = self.probabilities.get(value, 0.0) + weight
        self._rounding = max(self._rounding, memory.rounding)
        if not self.keep_states:
            return
        for index, value in enumerate(values):
            self.limits.observer.progress(self._describe)
            outcome = rows[index].tolist()
            state = memory.collapsed(wires, outcome)
            state.rename({wire: number for number, wire in enumerate(ending.wires)})
            bucket = self.states.setdefault((ending.label(value, outcome), len(ending.wires)), Bucket(self.pure))
            self._rounding = max(self._rounding, bucket.add(Branch(float(weights[index]), state)).memory.rounding)

    def _solve_cycle(self, node: Node) -> bool:
        """If states keep coming back to this node, send them straight to the exits of its cycle, and return True."""
        if self.pure or not node.has_key or node.ending is not None:
            return False
        self._visits_to[node] += 1
        if self._visits_to[node] < _VISITS_BEFORE_SOLVING or self.visits < self._next_attempt:
            return False
        # If its cycle was solved before, states came back from beyond that, so look twice as far this time.
        nodes, effort = cycle_through(self.graph, node, guesses=2 * self._cycle_size.get(node, 0))
        self._next_attempt = self.visits + effort
        if not nodes:
            return False
        cycle = Cycle(self.graph, nodes)
        if cycle.width > _CHEAP_WIDTH and self._visits_to[node] < _VISITS_BEFORE_SOLVING_WIDE:
            return False
        self.visits += _VISITS_PER_EQUATION * len(cycle.edges)
        try:
            solved = SolvedCycle(cycle, self.limits, self.tolerance)
        except TooHard:
            self._next_attempt = 4 * self.visits + 100 * effort
            return False
        self._cycle_size.update(dict.fromkeys(nodes, len(cycle.edges)))
        entries = list(self._entries(nodes))
        entering = sum(branch.weight for _, branch in entries)
        self._misplaced += solved.misplaced * entering
        for target, branch in list(solved.exits(entries, self._step)):
            self._rounding = max(self._rounding, branch.memory.rounding)
            if isinstance(target, Release):
                self._fail(dirty_ancilla(target, branch.weight), branch.weight)
            elif not isinstance(target, Tally):
                self.depart(*target, branch)
            elif solved.shows_divergence:
                self._diverged += branch.weight
            else:
                self._cut_off[Reason.ROUNDING] += branch.weight
        rounding = solved.rounding.scaled(entering).plus(Rounding(math.sqrt(solved.left_out)))
        self._rounding_in_loops = self._rounding_in_loops.plus(rounding)
        return True

    def _step(self, departure: Departure, branch: Branch) -> Iterator[tuple[Departure, Branch]]:
        """Take a branch along one edge and through its target, and return the branches that leave that."""
        edge = self.graph.edge(*departure)
        self.apply(edge.operations, branch)
        branch.memory.rename(edge.renaming)
        return (((edge.target, outcome), part) for outcome, part in self.parts(edge.target, branch))

    def _entries(self, nodes: list[Node]) -> Iterator[tuple[Departure, Branch]]:
        """Take the branches that wait at a cycle's nodes through those nodes, and yield each with its departure."""
        for node in nodes:
            self._wake(node)
            if node not in self.waiting:
                continue
            for branch in self.take(node):
                for outcome, part in self.parts(node, branch):
                    yield (node, outcome), part


class _MayEnd(Exception):
    """Some branch has a result, or is still open when the steps are spent."""


class _DivergenceSearch(Exact):
    """An exact walk that stops at its first result, and starts no search of its own."""

    def __init__(self, graph: ControlGraph, limits: Limits, allowed: int) -> None:
        super().__init__(graph, limits, _SEARCH_TOLERANCE)
        self._allowed = allowed

    def depart(self, node: Node, outcome: Outcome, branch: Branch) -> None:
        """Check the budget before each departure, since one visit may have thousands of outcomes."""
        if self.waiting and self._spent > self._allowed:
            raise _MayEnd
        super().depart(node, outcome, branch)

    def finish(self, node: Node, ending: Ending, branch: Branch) -> None:
        raise _MayEnd

    def _remove_diverging(self) -> None:
        self._next_abstraction = math.inf


def _diverges(graph: ControlGraph, machine: Machine, memory: Memory, allowed: int) -> bool:
    """Whether a walk of `allowed` steps shows that every branch diverges.

    It gets little more room than the state takes, since a wide mixed state would cost far more than a run does.
    """
    state = memory.copy()
    state.limits = evolve(memory.limits, max_memory=min(memory.limits.max_memory, _SEARCH_BYTES + 8 * memory.size))
    try:
        residual = _DivergenceSearch(graph, state.limits, allowed).run(machine.fork(), state, allowed)
    except (_MayEnd, QLambdaError):
        return False
    return residual.diverged > 0 and residual.cut_off == 0


def never_ends(machine: Machine, memory: Memory, steps: int, visits: int) -> bool:
    """Whether a search of about so many steps and visits shows that a run cannot end. The run is not changed."""
    allowed = steps + STEPS_PER_VISIT * visits
    return any(_diverges(graph, machine, memory, allowed) for graph in (ControlGraph(), AbstractGraph()))
