"""A recording tests nodes of a Boolean graph. A circuit tests stored bits, so each node is computed where needed."""

from collections import Counter
from collections.abc import Iterator, Sequence

from qlambda.base.trampoline import Recursion, run
from qlambda.circuits.statements import (
    Assign,
    Circuit,
    End,
    Measure,
    Otherwise,
    Product,
    Statement,
    Update,
    When,
    While,
)
from qlambda.evaluator.values import leaves
from qlambda.logic.bits import AND, INPUT, NOT, XOR, Bit, Logic, cone, fresh, literal

_LONGEST_PRODUCT = 4


def with_stored_bits(circuit: Circuit) -> Circuit:
    results = leaves(*circuit.results) if len(circuit.results) == 1 else ()
    wanted = [leaf for leaf in results if type(leaf) is Bit]
    statements = _tidied(circuit.statements, wanted)
    lowering = _Lowering([*wanted, *(bit for statement in statements for bit in bits_read(statement))])
    for statement in statements:
        lowering.add(statement)
    for bit in wanted:
        run(lowering.store(bit))
    return circuit._replace(statements=_measured_in_place(lowering.statements, wanted))


def bits_read(statement: Statement) -> list[Bit]:
    if isinstance(statement, Update):
        return [source for _, source in statement.pairs if isinstance(source, Bit)]
    if isinstance(statement, Assign):
        return [bit for term in statement.terms for bit, _ in term]
    return [statement.bit] if isinstance(statement, When | While) else []


def _tidied(statements: Sequence[Statement], wanted: Sequence[Bit]) -> list[Statement]:
    """Without updates that nothing needs, and without tests that guard nothing."""
    needed: set[Bit] = set()
    while True:  # A loop can need a bit that is updated further down.
        kept: list[Statement] = []
        for statement in reversed(statements):
            if isinstance(statement, Update):
                statement = Update([pair for pair in statement.pairs if pair[0] in needed])
                if not statement.pairs:
                    continue
            if isinstance(statement, When | Otherwise) and isinstance(kept[-1], End):
                if isinstance(statement, When):
                    kept.pop()
                continue
            if isinstance(statement, When) and isinstance(kept[-1], Otherwise):
                kept.pop()
                statement = When(statement.bit, 1 - statement.value)
            kept.append(statement)
        now = set(cone([*wanted, *(bit for statement in kept for bit in bits_read(statement))]))
        if len(now) == len(needed) or not any(isinstance(statement, Update) for statement in statements):
            return kept[::-1]
        needed = now


class _Lowering:
    def __init__(self, roots: Sequence[Bit]) -> None:
        self.statements: list[Statement] = []
        self.uses = Counter(literal(root)[0] for root in roots)
        self.uses.update(literal(each)[0] for node in cone(roots) if node.kind != NOT for each in node.operands)
        self.stored: set[Bit] = set()
        self.scopes: list[list[Bit]] = [[]]
        """What each open block has computed, which is not there for the code after it."""

    def add(self, statement: Statement) -> None:
        if isinstance(statement, Update):
            self.update(statement.pairs)
            return
        if isinstance(statement, When | While):
            run(self.store(statement.bit))
        if isinstance(statement, Otherwise | End):
            self.stored.difference_update(self.scopes.pop())
        if isinstance(statement, When | While | Otherwise):
            self.scopes.append([])
        self.statements.append(statement)

    def update(self, pairs: Sequence[tuple[Bit, Logic]]) -> None:
        """Every source is stored, or copied aside, before any variable changes."""
        variables, copies = {variable for variable, _ in pairs}, []
        for variable, source in pairs:
            if isinstance(source, int):
                copies.append(Assign(variable, ((),) * source))
                continue
            base, value = literal(source)
            run(self.store(base))
            if base in variables and base is not variable:
                self.statements.append(Assign(aside := fresh(), (((base, 1),),)))
                base = aside
            copies.append(Assign(variable, (((base, value),),)))
        self.statements += copies

    def store(self, node: Bit) -> Recursion[None]:
        if node.kind != INPUT and node not in self.stored:
            terms = tuple(self.terms(node))
            for bit in (bit for term in terms for bit, _ in term):
                yield self.store(bit)
            self.statements.append(Assign(node, terms))
            self.stored.add(node)
            self.scopes[-1].append(node)

    def terms(self, root: Bit) -> Iterator[Product]:
        """A node that has no other use is written out in place."""
        base, value = literal(root)
        if not value:
            yield ((base, 0),)
            return
        pending = [root]
        while pending:
            node = pending.pop()
            if node.kind == XOR and (node is root or self.uses[node] == 1):
                pending += node.operands[::-1]
            else:
                yield self.product(node, root)

    def product(self, whole: Bit, root: Bit) -> Product:
        factors, pending = list[tuple[Bit, int]](), [whole]
        while pending:
            node = pending.pop()
            has_room = len(factors) + len(pending) + 2 <= _LONGEST_PRODUCT
            if node.kind == AND and has_room and (node is root or self.uses[node] == 1):
                pending += node.operands[::-1]
            else:
                factors.append(literal(node))
        return tuple(factors)


def _measured_in_place(statements: list[Statement], wanted: Sequence[Bit]) -> list[Statement]:
    """A bit that is measured only to be copied is measured straight into its copy."""
    reads = Counter([*wanted, *(bit for statement in statements for bit in bits_read(statement))])
    kept: list[Statement] = []
    measured_at: dict[Bit, int] = {}
    lines: dict[Bit, int] = {}
    last_read: dict[Bit, int] = {}
    for statement in statements:
        match statement:
            case Measure(line, bit):
                measured_at[bit], lines[bit] = len(kept), line
            case When() | Otherwise() | While() | End():
                measured_at.clear()
            case Assign(copy, (((bit, 1),),)) if reads[bit] == 1 and measured_at.get(bit, -1) > last_read.get(copy, -1):
                kept[measured_at[bit]] = Measure(lines[bit], copy)
                continue
        last_read.update(dict.fromkeys(bits_read(statement), len(kept)))
        kept.append(statement)
    return kept
