"""The circuit representation: a tree of statements on numbered wires, which every pass and printer shares.

The leaves are the operations of `quantum/operations.py` and the classical statements below. A classical bit is a node
of a Boolean graph, so a condition can be any function of the measured bits. Conditionals can nest thousands deep, so
code that descends into them uses `base/trampoline.py`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

from attrs import evolve, frozen

from qlambda.base.diagnostics import QLambdaError
from qlambda.base.source import NOWHERE, Span
from qlambda.base.trampoline import Recursion, run
from qlambda.evaluator.oracles import BooleanCircuit, OracleFunction
from qlambda.evaluator.values import Value
from qlambda.quantum.marks import GateLabel
from qlambda.quantum.operations import Body, Marker, Oracle, Prepare, Release, Unitary, Wires, renamed
from qlambda.symbolic.bits import BoolExpr, SymBit, SymbolicBranch, literal

Product: TypeAlias = tuple[tuple[SymBit, int], ...]
"""A conjunction of literals: it is 1 if each bit has its value."""


@frozen
class Measure:
    """Measures a wire in the standard basis, into a bit."""

    wire: int
    bit: SymBit
    name: str = ""
    """The name of the bit in the user's file, if it has one."""
    span: Span = NOWHERE
    """Its place in the source, if the machine `locates_operations`."""


@frozen
class Reset:
    """Puts a wire that is in use back in state 0. Unlike `Prepare`, it is an instruction that hardware must run."""

    wire: int


@frozen
class Barrier:
    """Orders statements without acting: what comes after it on these wires waits for all that comes before."""

    wires: Wires


@frozen(eq=False)
class Call:
    """A gate under the name that its source gives it. Passes take it as a leaf, and `inlined` opens it."""

    label: GateLabel
    wires: Wires
    body: Body | None = None
    """The gates that it stands for, or None if only the label was recorded, as when an angle is not known."""


@frozen
class Assign:
    """Stores the exclusive or of some products in a bit."""

    bit: SymBit
    terms: tuple[Product, ...]


@frozen
class Update:
    """Gives the variables of a loop new values, all at once. `conditions.py` lowers it to assignments."""

    pairs: Sequence[tuple[SymBit, BoolExpr]]


@frozen(eq=False)
class Fail:
    """Ends the run with an error. Only the circuits that are recorded for a proof have it."""

    failure: QLambdaError


@frozen(eq=False)
class If:
    """Runs one of two blocks. The condition is never a negation: the arms are exchanged instead."""

    bit: SymBit
    then: "Block"
    otherwise: "Block" = ()

    def arm(self, value: int) -> "Block":
        return self.then if value else self.otherwise


@frozen(eq=False)
class While:
    """Runs the body for as long as the bit has this value."""

    bit: SymBit
    value: int
    body: "Block"


@frozen(eq=False)
class Repeat:
    """Runs the body a known number of times. `repeats.py` makes and removes it."""

    count: int
    body: "Block"


Statement: TypeAlias = (
    Unitary
    | Oracle
    | Prepare
    | Release
    | Reset
    | Measure
    | Barrier
    | Call
    | Assign
    | Update
    | Fail
    | If
    | While
    | Repeat
)
Block: TypeAlias = Sequence[Statement]


@frozen(eq=False)
class Circuit:
    """A program without functions or data: what a term does to its qubits, for every outcome of its measurements."""

    body: Block
    width: int
    """The wires are numbered from 0 to `width - 1`."""
    inputs: Sequence[int]
    """The wires of a function's qubits, from left to right."""
    results: Sequence[Value]
    """The value that it returns, in wires and bits. There are several if its shape depends on a measurement."""
    span: Span
    names: Sequence[str] = ()
    """The names of the wires, if they are a file's own qubits. Such a wire is never reused for another qubit."""
    conditions: Sequence[BoolExpr] = ()
    """For each result, the condition under which it is the one returned."""
    error: float = 0.0
    """A bound on the sum of the errors in its angles."""
    parameters: Sequence[str] = ()
    """The names of the reals that a function takes, from left to right. Its angles may depend on them."""
    spare: int | None = None
    """After `hardware.py`, the wire on which bits are computed."""


def only_if(bit: SymBit, value: int, body: Block) -> If:
    """The statement that runs a block if the bit, which may be a negation, has this value."""
    base, when_one = literal(bit)
    return If(base, body) if value == when_one else If(base, (), body)


def blocks_of(statement: Statement) -> tuple[Block, ...]:
    """The blocks directly inside a statement."""
    if isinstance(statement, If):
        return statement.then, statement.otherwise
    if isinstance(statement, While | Repeat):
        return (statement.body,)
    return ()


def with_blocks(statement: Statement, blocks: Sequence[Block]) -> Statement:
    """A copy of a compound statement with new blocks, given in the order of `blocks_of`."""
    if isinstance(statement, If):
        return If(statement.bit, *blocks)
    assert isinstance(statement, While | Repeat)
    return evolve(statement, body=blocks[0])


def statements_in(block: Block) -> Iterator[Statement]:
    """Every statement at any depth, in the order of the text."""
    pending = list(reversed(block))
    while pending:
        yield (statement := pending.pop())
        for inner in reversed(blocks_of(statement)):
            pending += reversed(inner)


def rewritten(root: Block, rewrite: Callable[[Statement], Iterable[Statement]]) -> Block:
    """Replace each statement by what `rewrite` makes of it. It sees a compound statement after the blocks inside."""

    def visit(block: Block) -> Recursion[Block]:
        result: list[Statement] = []
        for statement in block:
            blocks = []
            for inner in blocks_of(statement):
                blocks.append((yield visit(inner)))
            result += rewrite(with_blocks(statement, blocks) if blocks else statement)
        return tuple(result)

    return run(visit(root))


def renumbered(block: Block, number: Callable[[int], int]) -> Block:
    """The same statements with each wire `w` replaced by `number(w)`."""

    def moved(statement: Statement) -> list[Statement]:
        if isinstance(statement, Unitary | Oracle | Prepare | Release):
            return [renamed(statement, number)]
        if isinstance(statement, Barrier | Call):
            return [evolve(statement, wires=tuple(map(number, statement.wires)))]
        return [evolve(statement, wire=number(statement.wire)) if isinstance(statement, Measure | Reset) else statement]

    return rewritten(block, moved)


def inlined(circuit: Circuit) -> Circuit:
    """The circuit with its barriers removed, and each `Call` that has a body replaced by the gates of that body."""

    def opened(statement: Statement) -> Sequence[Statement]:
        if isinstance(statement, Call) and statement.body is not None:
            with suppress(SymbolicBranch):  # Its angle depends on a measurement, so it has no fixed body.
                return [operation for operation in statement.body(statement.wires) if not isinstance(operation, Marker)]
        return [] if isinstance(statement, Barrier) else [statement]

    return evolve(circuit, body=rewritten(circuit.body, opened))


def bits_read(statement: Statement) -> list[SymBit]:
    """The bits that a statement itself reads, not counting the statements nested in it."""
    if isinstance(statement, Update):
        return [source for _, source in statement.pairs if isinstance(source, SymBit)]
    if isinstance(statement, Assign):
        return [bit for term in statement.terms for bit, _ in term]
    if isinstance(statement, Call) and statement.label.box:
        return list(statement.label.box.reads)
    return [statement.bit] if isinstance(statement, If | While) else []


def function_of(oracle: Oracle) -> BooleanCircuit:
    """The Boolean circuit of an oracle's function."""
    assert isinstance(oracle.table, OracleFunction)
    return oracle.table.circuit()
