"""Layers of commuting T gates: gathering them at one point, and replacing each by fewer with TODD.

The T gates of a layer are rotations about Pauli products that commute. A Clifford gate makes all of those diagonal, and
the layer is then a phase polynomial. So the pass has two parts, which are proved apart. Gathering only moves rotations,
and TODD only replaces one circuit of CNOT and diagonal gates by another.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from qlambda.base.bit_masks import ones
from qlambda.circuits.circuit import Block, Circuit, Statement
from qlambda.circuits.dataflow import footprint
from qlambda.optimiser.passes.pauli_frame import IDENTITY, Pauli, PauliFrame, generators_of, is_clifford_gate
from qlambda.optimiser.passes.phase_polynomials import PhasePolynomial, parity_network
from qlambda.optimiser.passes.rotations import Angle, Rotation, as_rotation, fixed, undone
from qlambda.optimiser.passes.segments import Cuts, Rewriting, cut_positions, cuts_crossed, with_each_segment
from qlambda.optimiser.passes.todd import fewer_parities
from qlambda.quantum.operations import Unitary

_FEWEST_GATES, _MOST_GATES = 8, 300
"""The sizes of the layers that are tried. Fewer than 8 distinct parities are already the fewest."""


class Region(NamedTuple):
    """Consecutive gates of a circuit, and the gates that are to replace them."""

    gates: Block
    replacement: Block


def with_layers_gathered(circuit: Circuit, cuts: Cuts, tick: Callable[[], None]) -> tuple[Circuit, list[Region]]:
    """Gather the layers that TODD can improve. Return the circuit, and a region of it for each layer."""
    regions: list[Region] = []

    def gathered(segment: Block) -> Rewriting:
        """Try the points with the most T gates first. Each gate moves at most once."""
        slots: list[list[Statement]] = [*([statement] for statement in segment), []]
        moved: set[int] = set()
        frames: dict[int, PauliFrame] = {}
        bridges: dict[int, list[Statement]] = {cut: [] for cut in cut_positions(segment)}
        for point in sorted(_points(segment, frames), key=lambda point: -len(point.gates)):
            gates = [gate for gate in point.gates if gate.position not in moved][:_MOST_GATES]
            if len(gates) < _FEWEST_GATES:
                continue
            basis, layer = _diagonalised(gates, point.frame)
            if (region := _improved(layer, tick)) is not None:
                regions.append(region)
                for gate in gates:
                    moved.add(gate.position)
                    slots[gate.position].pop()
                    angle = gate.turn.angle if gate.position < point.position else -gate.turn.angle
                    for cut in filter(bridges.__contains__, cuts_crossed(*sorted((gate.position, point.position)))):
                        bridges[cut] += frames[cut].rotation_about(gate.pauli, angle) or ()
                slots[point.position][:0] = [*basis, *region.gates, *undone(basis)]
        return Rewriting(slots, bridges)

    return with_each_segment(circuit, gathered, cuts), regions


class _TGate(NamedTuple):
    """A rotation by an odd multiple of π/4, with its axis in the Pauli frame and its number as an obstacle."""

    position: int
    turn: Rotation
    pauli: Pauli
    number: int


class _Point(NamedTuple):
    """The point before a statement, the frame there, and commuting T gates that can all move to it."""

    position: int
    frame: PauliFrame
    gates: list[_TGate]


def _points(segment: Block, frames: dict[int, PauliFrame]) -> Iterator[_Point]:
    """Yield the points after which some T gate can move no further, if others have come since the last such point.

    The frame at each cut is added to `frames`.
    """
    frame, front, has_grown = PauliFrame(footprint(segment).wires), dict[int, _TGate](), False
    points: list[tuple[_Point, int]] = []
    gates: list[_TGate] = []
    for position, statement in enumerate(segment):
        if position in cut_positions(segment):
            frames[position] = frame.copy()
        turn = as_rotation(statement)
        is_clifford = isinstance(statement, Unitary) and is_clifford_gate(statement)
        generators = [] if is_clifford else generators_of(statement)
        stopped = reduce(int.__or__, (frame.pauli(axis, wire).obstacles for axis, wire in generators), 0)
        blocked = [number for number in front if stopped >> number & 1] if stopped else []
        if blocked and has_grown and len(front) >= _FEWEST_GATES // 2:
            points.append((_Point(position, frame.copy(), list(front.values())), frame.obstacle_count))
            has_grown = False
        for number in blocked:
            del front[number]
        if isinstance(statement, Unitary) and turn and turn.angle.is_t:
            pauli = frame.pauli(turn.axis, statement.targets[0])
            gates.append(_TGate(position, turn, pauli, frame.add_obstacle(turn.axis, statement.targets[0])))
            front[gates[-1].number], has_grown = gates[-1], True
        elif is_clifford:
            frame.follow(statement)
        else:  # A layer acts on wires, so a measurement is not deferred here.
            frame.add_obstacles(statement)
    points.append((_Point(len(segment), frame, list(front.values())), frame.obstacle_count))
    for point, first_later in points:
        in_the_way = -1 << first_later | sum(1 << gate.number for gate in point.gates)
        later = [gate for gate in gates if gate.number >= first_later and not gate.pauli.obstacles & in_the_way]
        yield point._replace(gates=point.gates + later)


def _diagonalised(gates: Sequence[_TGate], frame: PauliFrame) -> tuple[list[Unitary], PhasePolynomial]:
    """Clifford gates that make the axes of a layer diagonal, and the layer as it is after them."""
    frame, basis = frame.copy(), list[Unitary]()

    def apply(gate: Unitary) -> None:
        basis.append(gate)
        frame.follow(gate)

    for gate in gates:
        if flipped := frame.support(gate.pauli, "Z"):
            pivot, *others = flipped
            for wire in others:
                apply(fixed("X", pivot, wire))
            if pivot in frame.support(gate.pauli, "X"):
                apply(fixed("S", pivot))
            apply(fixed("H", pivot))
    supports = [frame.support(gate.pauli, "X") for gate in gates]
    layer = PhasePolynomial(sorted({wire for wires in supports for wire in wires}))
    for gate, wires in zip(gates, supports, strict=True):
        product = reduce(Pauli.times, (frame.pauli("Z", wire) for wire in wires), IDENTITY)
        parity = sum(1 << layer.wires.index(wire) for wire in wires)
        layer.add(parity, gate.turn.angle, is_negated=product.power != gate.pauli.power)
        layer.phase += gate.turn.phase
    return basis, layer


def _improved(layer: PhasePolynomial, tick: Callable[[], None]) -> Region | None:
    """The gates of a layer and those that TODD makes of it, or None if that saves nothing."""
    parities = [parity for parity, angle in layer.terms.items() if angle.is_t]
    basis, coordinates = _in_a_basis(parities)
    fewer = [reduce(int.__xor__, (basis[index] for index in ones(mask))) for mask in fewer_parities(coordinates, tick)]
    if len(fewer) >= len(parities):
        return None
    size = len(layer.wires)
    return Region(
        layer.gates(parity_network(list(layer.terms), size), layer.terms),
        layer.gates(parity_network(fewer, size), dict.fromkeys(fewer, Angle(1))),
    )


def _in_a_basis(parities: Sequence[int]) -> tuple[list[int], list[int]]:
    """A basis of the span of some parities, and each parity as a mask of that basis."""
    basis, coordinates = list[int](), []
    for parity in parities:
        mask = 0
        for index, vector in enumerate(basis):
            if parity & vector & -vector:
                parity, mask = parity ^ vector, mask | 1 << index
        if parity:
            mask |= 1 << len(basis)
            basis.append(parity)
        coordinates.append(mask)
    return basis, coordinates


def with_regions_replaced(circuit: Circuit, cuts: Cuts, regions: Sequence[Region]) -> Circuit:
    """Replace each region, which is found by the identity of its first gate. The cuts are at its two ends."""
    starting_with = {id(region.gates[0]): region for region in regions}

    def replaced(segment: Block) -> Rewriting:
        slots: list[Block] = [[statement] for statement in segment]
        edges: list[int] = []
        for start, statement in enumerate(segment):
            if region := starting_with.get(id(statement)):
                slots[start : start + len(region.gates)] = [region.replacement, *([] for _ in region.gates[1:])]
                edges += [start, start + len(region.gates)]
        return Rewriting(slots, dict.fromkeys(edges, ()))

    return with_each_segment(circuit, replaced, cuts)
