"""Flattening a circuit to a straight line of Clifford operations, in which only Pauli gates have conditions.

The two arms of a conditional must be the same apart from Pauli gates. A qubit that only makes a random bit is removed,
and its outcome becomes a *coin*: a source of noise, which is not in the measurement record. The caller may exempt some.
"""

from collections.abc import Collection, Sequence
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.source import Span
from qlambda.base.trampoline import Recursion, run
from qlambda.circuits.circuit import Block, Circuit, If, Measure, Statement, Update, While, statements_in
from qlambda.circuits.pauli_noise import IsolatedQubit, pauli_parts
from qlambda.quantum.gates import controlled_name
from qlambda.quantum.operations import Oracle, Prepare, Release, Unitary, Wires, wires_of
from qlambda.quantum.states.cliffords import tableau_of
from qlambda.symbolic.bits import BoolExpr, SymBit, and_, negated


class ConditionalPauli(NamedTuple):
    """An X or a Z that acts on a wire if a condition holds."""

    letter: str
    wire: int
    condition: BoolExpr
    span: Span


Unconditional: TypeAlias = Prepare | Unitary | Measure
Step: TypeAlias = Unconditional | ConditionalPauli


class FlatCircuit(NamedTuple):
    """A circuit without conditionals. Each `Prepare` in it makes the state 0, and each gate is Clifford."""

    steps: list[Step]
    coins: dict[SymBit, float]
    """The probability that each coin is 1."""
    clifford_coins: set[SymBit]
    """The coins that could stay in the circuit, since they are made with fixed Clifford gates outside conditionals."""
    aliases: dict[SymBit, SymBit]
    """For a measurement in the second arm of a conditional, the one in the first arm that stands for both."""


def flattened(circuit: Circuit, recorded: Collection[SymBit] = ()) -> FlatCircuit:
    """Flatten a circuit in which each qubit has its own wire, or raise the error that says why it is not Clifford.

    The outcomes in `recorded` do not become coins.
    """
    flattener = _Flattener(circuit.span, recorded)
    steps = run(flattener.block(circuit.body, 1, 0))
    for step in steps:
        if isinstance(step, Unitary) and tableau_of(step) is None:
            kind = "a Clifford gate" if len(wires_of(step)) <= 3 else "a Clifford gate on at most three qubits"
            advice = "only Clifford gates, measurements and Pauli noise can be sampled with Stim"
            raise error("not-clifford", f"`{name_of(step)}` is not {kind}", step.span, help=advice)
    return FlatCircuit(steps, flattener.coins, flattener.clifford_coins, flattener.aliases)


def name_of(gate: Unitary) -> str:
    return controlled_name(gate.gate, len(gate.controls))


def segments(steps: Sequence[Step]) -> list[tuple[list[ConditionalPauli], Unconditional | None]]:
    """Pair each unconditional step with the Pauli gates just before it. The last pair has None for its step."""
    pairs: list[tuple[list[ConditionalPauli], Unconditional | None]] = []
    paulis = []
    for step in steps:
        if isinstance(step, ConditionalPauli):
            paulis.append(step)
        else:
            pairs.append((paulis, step))
            paulis = []
    return [*pairs, (paulis, None)]


class _Flattener:
    """The pass, with the coins and the aliases that it has found so far."""

    def __init__(self, span: Span, recorded: Collection[SymBit]) -> None:
        self.span, self.recorded = span, recorded
        self.coins: dict[SymBit, float] = {}
        self.clifford_coins: set[SymBit] = set()
        self.aliases: dict[SymBit, SymBit] = {}

    def block(self, block: Block, condition: BoolExpr, depth: int) -> Recursion[list[Step]]:
        """Flatten a block that is inside `depth` conditionals, and runs if `condition` holds."""
        steps: list[Step] = []
        isolated: dict[int, IsolatedQubit] = {}
        coin_wires = set()
        for statement in block:
            if isinstance(statement, Prepare):
                isolated[statement.wire] = IsolatedQubit(depth, statement.bit, [])
                steps.append(statement._replace(bit=0))
                if statement.bit:
                    steps.append(ConditionalPauli("X", statement.wire, condition, statement.span))
            elif isinstance(statement, Unitary):
                for wire in isolated.keys() & wires_of(statement):
                    if isolated[wire].stays_isolated(statement, depth):
                        isolated[wire].gates.append(statement)
                    else:
                        del isolated[wire]
                steps += _gate_steps(statement, condition, depth)
            elif isinstance(statement, Measure):
                if (
                    (qubit := isolated.pop(statement.wire, None))
                    and _is_coin(qubit)
                    and statement.bit not in self.recorded
                ):
                    self.coins[statement.bit] = qubit.probability_of_one()
                    coin_wires.add(statement.wire)
                    if not depth and all(
                        gate.gate.angle is None and tableau_of(gate) is not None for gate in qubit.gates
                    ):
                        self.clifford_coins.add(statement.bit)
                steps.append(statement)
            elif isinstance(statement, If):
                then = yield self.block(statement.then, and_(condition, statement.bit), depth + 1)
                otherwise = yield self.block(statement.otherwise, and_(condition, negated(statement.bit)), depth + 1)
                for step in self.merged(then, otherwise):
                    steps.append(step)
                    for wire in _wires(step):
                        isolated.pop(wire, None)
            elif not isinstance(statement, Update):  # That belongs to a loop, which follows and is refused.
                raise self.unsupported(statement)
        return [step for step in steps if coin_wires.isdisjoint(_wires(step))]

    def merged(self, then: Sequence[Step], otherwise: Sequence[Step]) -> list[Step]:
        """Merge two arms into their common steps, with the Pauli gates of both between them."""
        steps: list[Step] = []
        for (paulis, step), (other_paulis, other) in zip_longest(segments(then), segments(otherwise)):
            if _effect(step) != _effect(other):
                culprit = step or other
                assert culprit is not None
                what = f"`{name_of(culprit)}`" if isinstance(culprit, Unitary) else "this"
                message = f"{what} happens for only some values of a bit, so the circuit is not Clifford"
                raise error("not-clifford", message, culprit.span, help="a bit may control only X, Y and Z")
            if isinstance(step, Measure) and isinstance(other, Measure):
                self.aliases[other.bit] = step.bit
            steps += [*paulis, *other_paulis]
            if step is not None:
                steps.append(step)
        return steps

    def unsupported(self, statement: Statement) -> QLambdaError:
        """The error for a statement that a Stim circuit cannot express."""
        causes = {
            While: "this is in a loop whose number of rounds depends on a measurement",
            Oracle: "an `oracle` is not a Clifford gate",
            Release: "`with_ancilla` needs its qubit back in state 0, which noise would prevent",
        }
        located = (part for part in statements_in([statement]) if isinstance(part, Unconditional | Release | Oracle))
        span = next((part.span for part in located), self.span)
        return error("not-clifford", causes.get(type(statement), "this is not a Clifford operation"), span)


def _is_coin(qubit: IsolatedQubit) -> bool:
    """Whether an isolated qubit is a source of noise. After a rotation it always is, even in `chance 0`."""
    return any(gate.gate.angle is not None for gate in qubit.gates) or 0 < qubit.probability_of_one() < 1


def _gate_steps(gate: Unitary, condition: BoolExpr, depth: int) -> Sequence[Step]:
    """The steps for a gate: none for a global phase, and its X and Z parts for a Pauli gate in a conditional."""
    if not wires_of(gate):
        return []
    if not depth or (parts := pauli_parts(gate)) is None:
        return [gate]
    xs = [ConditionalPauli("X", wire, condition, gate.span) for wire, has_x, _ in parts if has_x]
    return xs + [ConditionalPauli("Z", wire, condition, gate.span) for wire, _, has_z in parts if has_z]


def _wires(step: Step) -> Wires:
    return wires_of(step) if isinstance(step, Unitary) else (step.wire,)


def _effect(step: Unconditional | None) -> object:
    """What a step does, without its place in the source or the name of its outcome."""
    return step and (type(step), _wires(step), step.gate if isinstance(step, Unitary) else None)
