"""A plain interpreter of circuits. With the input bits and the outcomes given, it lists what one run does."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, repeat

from qlambda.circuits.circuit import (
    Assign,
    Barrier,
    Call,
    Circuit,
    Fail,
    If,
    Measure,
    Repeat,
    Reset,
    Statement,
    Update,
    While,
    inlined,
)
from qlambda.evaluator.values import Value, Wire, map_leaves
from qlambda.quantum.operations import Operation, Unitary
from qlambda.symbolic.bits import AND, INPUT, NOT, BoolExpr, SymBit, assuming, literal
from qlambda.symbolic.reals import concrete
from qlambda.symbolic.unknowns import SYMBOLIC_TYPES, bits_in


class TooManyRounds(Exception):
    """A loop has not ended. Outcomes that are chosen without regard to the state may never leave one."""


class Interpreter:
    """One run of a circuit. It keeps the classical bits, and no quantum state."""

    def __init__(self, circuit: Circuit, inputs: Mapping[SymBit, int], outcome: Callable[[], int], rounds: int) -> None:
        """Set up a run.

        `outcome` gives the result of each measurement, and `rounds` limits the iterations of a loop.
        """
        self.rounds = rounds
        self.circuit = inlined(circuit)
        self.outcome = outcome
        self._stored = dict(inputs)
        self._computed: dict[SymBit, int] = {}

    def actions(self) -> Iterator[Operation | Reset | Measure | Fail]:
        """The statements that run and are not classical, in order. A `Fail` is the last."""
        pending: list[Iterator[Statement]] = [iter(self.circuit.body)]
        while pending:
            for statement in pending[-1]:
                if isinstance(statement, Unitary):
                    yield statement
                    continue
                if isinstance(statement, If):
                    pending.append(iter(statement.arm(self.value(statement.bit))))
                    break
                if isinstance(statement, While):
                    pending.append(self._rounds(statement))
                    break
                if isinstance(statement, Repeat):
                    pending.append(chain.from_iterable(repeat(statement.body, statement.count)))
                    break
                if isinstance(statement, Update):
                    self._store([(variable, self.value(source)) for variable, source in statement.pairs])
                elif isinstance(statement, Assign):
                    holding = [all(self.value(bit) == value for bit, value in term) for term in statement.terms]
                    self._store([(statement.bit, sum(holding) % 2)])
                else:
                    assert not isinstance(statement, Barrier | Call), "a label without a body cannot run"
                    yield statement
                    if isinstance(statement, Fail):
                        return
                    if isinstance(statement, Measure):
                        self._store([(statement.bit, self.outcome())])
            else:
                pending.pop()

    def _rounds(self, loop: While) -> Iterator[Statement]:
        for _ in range(self.rounds):
            if self.value(loop.bit) != loop.value:
                return
            yield from loop.body
        raise TooManyRounds

    def _store(self, values: Sequence[tuple[SymBit, int]]) -> None:
        if any(bit in self._stored or bit in self._computed for bit, _ in values):
            self._computed.clear()  # Only a loop stores a bit twice.
        self._stored.update(values)

    def value(self, root: BoolExpr) -> int:
        """The present value of a Boolean expression. A bit that this run has not measured is 0, and affects nothing."""
        if isinstance(root, int):
            return root
        stored, computed, pending = self._stored, self._computed, [root]
        while pending:
            node = pending.pop()
            if node in computed:
                continue
            if node in stored or node.kind == INPUT:
                computed[node] = stored.get(node, 0)
            elif missing := [operand for operand in node.operands if operand not in computed]:
                pending += [node, *missing]
            elif node.kind == NOT:
                computed[node] = 1 - computed[node.operands[0]]
            else:
                first, second = (computed[operand] for operand in node.operands)
                computed[node] = first & second if node.kind == AND else first ^ second
        return computed[root]

    def results(self) -> list[Value]:
        """The results whose conditions hold once the run has ended, with plain numbers. There should be one."""
        results, conditions = self.circuit.results, self.circuit.conditions
        if len(results) > 1:
            results = [result for result, holds in zip(results, conditions, strict=True) if self.value(holds)]
        return [map_leaves(result, self._plain) for result in results]

    def _plain(self, leaf: Value) -> Value:
        """A leaf of a result, with its symbolic bits replaced by their values in this run."""
        if type(leaf) is Wire or type(leaf) not in SYMBOLIC_TYPES:
            return leaf
        if type(leaf) is SymBit:
            return self.value(leaf)
        bases = [literal(bit)[0] for bit in bits_in([leaf])]
        with assuming({base: self.value(base) for base in bases}):
            return concrete(leaf)
