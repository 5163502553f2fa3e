"""The order in which to lay wires along a chain, so that few gates cross each bond.

Each gate that crosses a bond can multiply its dimension, so the order decides whether a state fits at all.
"""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

_Graph = Mapping[int, Counter[int]]
"""For each wire, the wires that it interacts with, and how often."""

_SHARE_TO_RENUMBER, _SHARE_TO_SORT_AGAIN = 0.75, 0.5
"""An order replaces that of the wires' numbers, or that of an existing chain, if it costs less than this share."""


class Ordering(NamedTuple):
    """A rank for each wire, by which new chains are sorted."""

    ranks: Mapping[int, int]
    unsorted: set[int]
    """The wires of the existing chains that it would pay to sort too. They are removed once that has been tried."""


def ordering_for(interactions: Sequence[Sequence[int]], chains: Sequence[Sequence[int]]) -> Ordering:
    """Choose an ordering. An interaction is a list of wires that are best kept in a row, and each chain must be one.

    Each connected group of wires takes the cheapest of three orders: by number, breadth first (Cuthill and McKee),
    which suits strips and ladders, and depth first, which suits trees.
    """
    graph = {wire: Counter[int]() for wire in set().union(*interactions)}
    for wires in interactions:
        for first, second in pairwise(wires):
            graph[first][second] += 1
            graph[second][first] += 1
    ranks: dict[int, int] = {}
    for wire in sorted(graph):
        if wire not in ranks:
            group = _traversal(graph, wire, is_depth_first=False)
            # The wire that was reached last is at one end of the group.
            traversals = [_traversal(graph, group[-1], is_depth_first)[::-1] for is_depth_first in (False, True)]
            best, by_number = min(traversals, key=partial(_cost, graph)), sorted(group)
            order = best if _cost(graph, best) < _SHARE_TO_RENUMBER * _cost(graph, by_number) else by_number
            ranks.update({wire: rank for rank, wire in enumerate(order, len(ranks))})
    unsorted: set[int] = set()
    for wires in chains:
        if _cost(graph, sorted(wires, key=ranks.__getitem__)) < _SHARE_TO_SORT_AGAIN * _cost(graph, wires):
            unsorted.update(wires)
    return Ordering(ranks, unsorted)


def _traversal(graph: _Graph, start: int, is_depth_first: bool) -> list[int]:
    """List the wires that are connected to `start`. Among neighbours, those with the fewest of their own come first."""
    visited: dict[int, None] = {}
    pending = deque([start])
    while pending:
        wire = pending.pop() if is_depth_first else pending.popleft()
        if wire not in visited:
            visited[wire] = None
            neighbours = [other for other in graph[wire] if other not in visited]
            pending += sorted(neighbours, key=lambda other: (len(graph[other]), -other), reverse=is_depth_first)
    return list(visited)


def _cost(graph: _Graph, order: Sequence[int]) -> int:
    """The sum, over the bonds of a chain in this order, of the squared number of interactions that cross the bond."""
    site = {wire: index for index, wire in enumerate(order)}
    total = crossing = 0
    for wire in order:
        for other, times in graph[wire].items():
            if other in site:
                crossing += times if site[other] > site[wire] else -times
        total += crossing**2
    return total
