"""Solving a cycle of the control graph, where unrolling it would take too long or never end.

The unknowns sit just after each measurement, where the state is narrowest, and only the wires that the cycle
touches take part. Eliminating the unknowns one by one is Gauss's method, with completely positive maps for
numbers and the sum of a loop for division.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np

from qlambda.base.limits import Limits
from qlambda.quantum.arrays import Array
from qlambda.quantum.channels import after_looping, composed, summed
from qlambda.quantum.operations import Wires, wires_of
from qlambda.quantum.states.memory import NEGLIGIBLE, Factor, Memory
from qlambda.quantum.states.merging import compress
from qlambda.quantum.states.outcomes import exactly, outcomes
from qlambda.walks.control import ControlGraph, Edge, Node, Outcome
from qlambda.walks.walk import Branch, Bucket

Departure: TypeAlias = tuple[Node, Outcome]
_Row: TypeAlias = dict[Departure | None, Array]  # None is the place of what never leaves.

MAX_LOOP_QUBITS = 5

_MAX_CARRIED_QUBITS = 8
_MAX_PRODUCTS = 400_000
_MAX_GUESSED_WIRES = 3
_SPARE_WIRES = 10**17
_NO_DOUBT = 1e-11


class TooHard(Exception):
    """The cycle is too wide or too dense to solve, so it has to be unrolled."""


def cycle_through(graph: ControlGraph, start: Node, guesses: int = 0) -> tuple[list[Node], int]:
    """The nodes on any known cycle through `start`, and how many were looked at.

    Up to `guesses` edges that no state has taken yet are explored on the way.
    """
    reached, sources = [start], {start: list[Node]()}
    for node in reached:
        if node.has_key and node.ending is None and len(node.measured) <= _MAX_GUESSED_WIRES:
            for outcome in product((0, 1), repeat=len(node.measured)):
                if guesses > 0 and outcome not in graph.known_edges(node):
                    guesses -= 1
                    graph.guess(node, outcome)
        for edge in graph.known_edges(node).values():
            if edge.target not in sources:
                reached.append(edge.target)
            sources.setdefault(edge.target, []).append(node)
    returning, pending = set[Node](), [start]
    while pending:
        fresh = set(sources[pending.pop()]) - returning
        returning |= fresh
        pending += fresh
    return [node for node in reached if node in returning], len(reached)


class Cycle:
    def __init__(self, graph: ControlGraph, nodes: Sequence[Node], limits: Limits) -> None:
        self.limits = limits
        inside = set(nodes)
        self.edges: dict[Departure, Edge] = {
            (node, outcome): edge
            for node in nodes
            for outcome, edge in graph.known_edges(node).items()
            if edge.target in inside
        }
        self.passengers = self._find_passengers(nodes)
        """For each node, the wires that the cycle only carries along, in one order for all nodes."""
        self.active = {
            node: tuple(sorted(set(node.wires).difference(self.passengers[node], node.dropped, node.measured)))
            for node in nodes
        }
        self.width = max(map(len, self.active.values()))
        self.rows: dict[Departure, _Row] = {}
        self.doubt = 0.0
        """The share of what leaves that rounding may have misplaced."""

    def _find_passengers(self, nodes: Sequence[Node]) -> dict[Node, list[int]]:
        leaving: dict[Node, list[Edge]] = {node: [] for node in nodes}
        touched = {node: {*node.dropped, *node.measured} for node in nodes}
        for (node, _), edge in self.edges.items():
            leaving[node].append(edge)
            for operation in (*node.before, *edge.operations):
                touched[node].update(wires_of(operation))
        passengers: dict[Node, list[int]] = {node: [] for node in nodes}
        for first in nodes[0].wires:
            name_at, pending, is_passenger = {nodes[0]: first}, [nodes[0]], True
            while pending and is_passenger:
                node = pending.pop()
                is_passenger = name_at[node] not in touched[node]
                for edge in leaving[node]:
                    onward = edge.renaming.get(name_at[node], name_at[node])
                    if edge.target not in name_at:
                        pending.append(edge.target)
                    is_passenger &= name_at.setdefault(edge.target, onward) == onward
            for node in nodes if is_passenger else ():
                passengers[node].append(name_at[node])
        return passengers

    def _row(self, departure: Departure) -> _Row:
        """The maps from one departure to the next ones, read off a run on half of an entangled state."""
        edge, inputs = self.edges[departure], self.active[departure[0]]
        target, size = edge.target, 1 << len(inputs)
        references = tuple(range(_SPARE_WIRES, _SPARE_WIRES + len(inputs)))
        memory = Memory(self.limits)
        memory.put(Factor(inputs + references, (np.eye(size).ravel() / math.sqrt(size)).astype(complex)))
        memory.apply(edge.operations)
        memory.rename({own: new for own, new in edge.renaming.items() if own in memory.factors})
        memory.apply(target.before)
        memory.drop(target.dropped)
        if len(target.measured) > _MAX_CARRIED_QUBITS:
            raise TooHard
        row: _Row = {}
        rows, weights = outcomes(memory, target.measured, 1.0, exactly)
        for bits, weight in zip(rows.tolist(), weights.tolist(), strict=True):
            columns = memory.collapsed(target.measured, bits).purification(self.active[target] + references)
            stack = columns.T.reshape(columns.shape[1], -1, size) * math.sqrt(weight * size)
            row[target, tuple(bits)] = summed([stack])
        return row

    def solve(self) -> None:
        """Leave in `rows`, in order, for each departure the maps to later ones and to the exits."""
        if self.width > _MAX_CARRIED_QUBITS:
            raise TooHard
        rows = {departure: self._row(departure) for departure in self.edges}
        sources: dict[Departure | None, dict[Departure, None]] = {}
        for departure, row in rows.items():
            for target in row:
                sources.setdefault(target, {})[departure] = None
        products = 0
        # The widest go first, and among equals the last found, so that loops close on narrow states.
        for departure in sorted(rows, key=lambda departure: len(self.active[departure[0]]))[::-1]:
            self.limits.observer.progress(lambda: f"solving a loop: {len(rows):,} states to go")
            row = self.rows[departure] = self._without_loop(departure, rows.pop(departure))
            for source in sources.pop(departure, ()):
                if source not in rows:
                    continue
                into = rows[source].pop(departure)
                products += len(row)
                for target, onward in row.items():
                    earlier = [rows[source][target]] if target in rows[source] else []
                    self.limits.reserve(16 * len(into) * onward.size * into.shape[2], "solving a loop")
                    rows[source][target] = summed([*earlier, composed(onward, into)])
                    sources.setdefault(target, {})[source] = None
            if products > _MAX_PRODUCTS:
                raise TooHard

    def _without_loop(self, departure: Departure, row: _Row) -> _Row:
        if departure not in row:
            return row
        if len(self.active[departure[0]]) > MAX_LOOP_QUBITS:
            raise TooHard
        loop = row.pop(departure)
        exits, never, doubt = after_looping(loop, list(row.values()))
        self.doubt = min(self.doubt + doubt * (doubt > _NO_DOUBT), 1.0)
        result = dict(zip(row, exits, strict=True))
        if never is not None:
            result[None] = summed([never, *([result[None]] if None in result else [])])
        return result

    def exits(self, entries: Sequence[tuple[Departure, Branch]]) -> Iterator[tuple[Departure | None, Branch]]:
        """Where the branches that enter a solved cycle come out. None is for the weight that never does."""
        waiting: dict[Departure, Bucket] = {}
        for departure, branch in entries:
            waiting.setdefault(departure, Bucket(pure=False)).add(branch)
        for departure, row in self.rows.items():
            for branch in waiting.pop(departure, Bucket(pure=False)).branches:
                for target, stack in row.items():
                    moved = self._moved(branch, departure[0], stack, target[0] if target else None)
                    if moved is not None and target is None:
                        yield None, moved
                    elif moved is not None and target is not None:
                        waiting.setdefault(target, Bucket(pure=False)).add(moved)
        for departure, bucket in waiting.items():
            for branch in bucket.branches:
                yield departure, branch

    def _moved(self, branch: Branch, source: Node, stack: Array, target: Node | None) -> Branch | None:
        memory = branch.memory.copy()
        inputs = tuple(range(_SPARE_WIRES, _SPARE_WIRES + len(self.active[source])))
        renaming = dict(zip(self.active[source], inputs, strict=True))
        renaming.update(zip(self.passengers[source], self.passengers[target or source], strict=True))
        memory.rename(renaming)
        weight = _apply_channel(memory, stack, inputs, self.active[target] if target else ())
        return Branch(branch.weight * weight, memory, branch.steps) if weight > NEGLIGIBLE else None


def _apply_channel(memory: Memory, stack: Array, inputs: Wires, outputs: Wires) -> float:
    """Apply a map that may lose trace, normalise, and give the trace that was left."""
    factor = memory.join(inputs) if inputs else Factor((), np.ones(1, complex))
    others = tuple([wire for wire in factor.wires if wire not in inputs])
    hidden = (len(stack) - 1).bit_length()
    memory.limits.reserve(32 << hidden + len(outputs) + len(others), "the state after a loop")
    result = np.zeros((1 << hidden, stack.shape[1], 1 << len(others)), complex)
    result[: len(stack)] = stack @ factor.arranged(inputs)
    weight = float(np.vdot(result, result).real)
    for wire in inputs:
        del memory.factors[wire]
    if weight > NEGLIGIBLE:
        joined = memory.put(
            Factor(memory.unused_dropped_wires(hidden) + outputs + others, result.ravel() / weight**0.5)
        )
        if max(joined.wires, default=-1) < 0:
            memory.remove(joined)
        compress(memory)
    return weight
