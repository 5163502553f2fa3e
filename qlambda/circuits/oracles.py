"""An oracle whose function holds measured bits, as a test on those that it reads with a table in each arm."""

from collections.abc import Iterator, Mapping

from qlambda.base.diagnostics import error
from qlambda.circuits.statements import Bit, End, Otherwise, Statement, When
from qlambda.evaluator.symbolic import Inspected, assuming
from qlambda.evaluator.truth_tables import TruthTable
from qlambda.quantum.operations import Oracle

_MAX_BITS_READ = 13


def tabulated(oracle: Oracle, given: Mapping[Bit, int] = {}) -> Iterator[Statement]:
    table = oracle.table
    assert isinstance(table, TruthTable)
    try:
        with assuming({**table.assumed, **given}):
            rows = table()
    except Inspected as inspection:
        if len(given) == _MAX_BITS_READ:
            message = f"this oracle reads more than {_MAX_BITS_READ} measured bits, and needs a table for each case"
            raise error("no-circuit", message, table.place) from None
        yield When(inspection.bit, 1)
        yield from tabulated(oracle, {**given, inspection.bit: 1})
        yield Otherwise()
        yield from tabulated(oracle, {**given, inspection.bit: 0})
        yield End()
    else:
        yield oracle._replace(table=lambda: rows)
