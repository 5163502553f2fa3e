"""Dead-qubit elimination: the removal of work that no result depends on.

The analysis goes backwards. A wire is *live* if some result depends on it, and *coherent* if that may depend on its
phase too. So a qubit that is about to be measured is live and not coherent, and a diagonal gate on it is dead.
"""

from collections.abc import Iterator

from attrs import evolve

from qlambda.base.trampoline import Recursion, run
from qlambda.circuits.circuit import Block, Circuit, If, Measure, Reset, Statement, While, bits_read, statements_in
from qlambda.circuits.dataflow import add_cone, is_plain_swap
from qlambda.evaluator.values import leaves, wires_in
from qlambda.optimiser.passes.rotations import is_global_phase
from qlambda.optimiser.passes.segments import Explanation, axes_of, ends_a_segment
from qlambda.quantum.operations import Prepare, Release, Unitary
from qlambda.symbolic.bits import SymBit


def without_dead_qubits(circuit: Circuit) -> Circuit:
    """The pass that removes gates, measurements and preparations whose effect is only discarded.

    A circuit that measures or resets has no global phase, so that goes too.
    """
    return evolve(
        circuit, body=run(_Sweep(circuit).block(circuit.body, dict.fromkeys(wires_in(*circuit.results), True)))
    )


def explanation_of_removals(circuit: Circuit) -> Explanation:
    """The hints for the proof of `without_dead_qubits`."""
    sweep = _Sweep(circuit)

    def explain(segment: Block, live: set[int]) -> Iterator[tuple[bool, frozenset[int]]]:
        needs = dict.fromkeys(live, True)
        for statement in reversed(segment):
            is_kept = bool(run(sweep.block([statement], needs)))
            yield is_kept, frozenset(wire for wire, is_coherent in needs.items() if not is_coherent)

    return explain


_Needs = dict[int, bool]
"""The live wires, each with whether it is coherent."""


class _Sweep:
    """The backward pass over the blocks of one circuit."""

    def __init__(self, circuit: Circuit) -> None:
        statements = list(statements_in(circuit.body))
        self.has_phase = not any(isinstance(statement, Measure | Reset) for statement in statements)
        self.read: set[SymBit] = set()
        """The bits that some statement or result depends on."""
        add_cone([leaf for leaf in leaves(*circuit.results) if type(leaf) is SymBit], self.read)
        add_cone([bit for statement in statements for bit in bits_read(statement)], self.read)

    def block(self, block: Block, needs: _Needs) -> Recursion[Block]:
        """Return the statements that are needed, and update `needs` from the end of the block to its start."""
        kept: list[Statement] = []
        for statement in reversed(block):
            if is_boundary := ends_a_segment(statement):  # A segment is proved on its own, with its phases.
                needs.update(dict.fromkeys(needs, True))
            if isinstance(statement, If):
                then = yield self.block(statement.then, in_then := dict(needs))
                otherwise = yield self.block(statement.otherwise, needs)
                _join(needs, in_then)
                if then or otherwise:
                    is_same = (then, otherwise) == (statement.then, statement.otherwise)
                    kept.append(statement if is_same else If(statement.bit, then, otherwise))
            elif isinstance(statement, While):
                size = -1
                while len(needs) > size:
                    size = len(needs)
                    body = yield self.block(statement.body, in_body := dict(needs))
                    needs.update(dict.fromkeys(in_body, True))
                kept.append(evolve(statement, body=body))
            elif self._is_needed(statement, needs):
                kept.append(statement)
            if is_boundary:
                needs.update(dict.fromkeys(needs, True))
        return tuple(reversed(kept))

    def _is_needed(self, statement: Statement, needs: _Needs) -> bool:
        """Whether a statement without blocks is needed. If so, `needs` becomes what is needed before it."""
        if isinstance(statement, Prepare | Reset):
            return needs.pop(statement.wire, None) is not None
        if isinstance(statement, Measure):
            if statement.bit not in self.read and not needs.get(statement.wire):
                return False
            needs[statement.wire] = False
        elif isinstance(statement, Release):
            needs[statement.wire] = False
        elif is_global_phase(statement):
            return self.has_phase
        elif isinstance(statement, Unitary):
            return _is_gate_needed(statement, needs)
        return True


def _is_gate_needed(gate: Unitary, needs: _Needs) -> bool:
    """Whether a gate changes a live wire or the phase of a coherent one. If so, `needs` is updated."""
    if is_plain_swap(gate):
        first, second = gate.targets
        moved = {other: needs.pop(wire) for wire, other in ((first, second), (second, first)) if wire in needs}
        needs.update(moved)
        return bool(moved)
    axes = axes_of(gate)
    changed = [wire for wire, axis in axes.items() if axis != "Z"]
    is_coherent = any(map(needs.get, axes))
    if not is_coherent and needs.keys().isdisjoint(changed):
        return False
    _join(needs, dict.fromkeys(axes, False))
    if is_coherent or gate.gate.name not in ("X", "Y", "SWAP"):  # Those only permute the basis states.
        needs.update(dict.fromkeys(changed, True))
    return True


def _join(needs: _Needs, others: _Needs) -> None:
    for wire, is_coherent in others.items():
        needs[wire] = is_coherent or needs.get(wire, False)
