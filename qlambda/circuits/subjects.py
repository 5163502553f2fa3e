"""Which terms have a circuit, and what they need in order to be drawn or exported."""

from qlambda.base.diagnostics import error
from qlambda.base.limits import Limits
from qlambda.base.source import Span
from qlambda.checker.skeletons import show_skeletons
from qlambda.circuits.statements import Circuit
from qlambda.denotation.instances import Instance, heads_in, uncurried
from qlambda.denotation.signatures import signature, with_wires
from qlambda.evaluator.compiler import machine_for
from qlambda.evaluator.machine import Machine
from qlambda.evaluator.values import wires_in
from qlambda.syntax.types import ARROW, BIT, LIST, QBIT, TENSOR, UNIT


def started(instance: Instance, limits: Limits) -> tuple[Machine, int, Span]:
    """What a recording needs: a machine for a term or a function on qubits, their number, and the term's place."""
    parameters, result = uncurried(instance.skeleton)
    span, arguments, inputs = instance.origin.span, [], 0
    for parameter in parameters:
        if not heads_in(parameter) <= {QBIT, TENSOR, UNIT}:
            message = f"a circuit takes qubits, and this function takes `{show_skeletons(parameter)[0]}`"
            raise error(
                "no-circuit", message, span, help="apply it to an argument first, as in `f 3` or `f (qubits 3)`"
            )
        arguments.append(with_wires(signature(parameter)[0].value, inputs))
        inputs += len(wires_in(arguments[-1]))
    if ARROW in heads_in(result):
        message = f"the result has type `{show_skeletons(result)[0]}`, and a circuit cannot return a function"
        raise error("no-circuit", message, span, help="apply the functions")
    return machine_for(instance.definition, limits, arguments, inputs), inputs, span


def require_exportable(instance: Instance, circuit: Circuit) -> None:
    result = uncurried(instance.skeleton)[1]
    if not heads_in(result) <= {BIT, QBIT, UNIT, TENSOR, LIST}:
        message = f"a register holds bits, and the result has type `{show_skeletons(result)[0]}`"
        raise error("no-circuit", message, circuit.span, help="return bits and qubits, in tuples and lists")
    if len(circuit.results) != 1:
        reason = "the length of the result depends on a measurement" if circuit.results else "the program never ends"
        raise error("no-circuit", f"{reason}, so no register can hold it", circuit.span)
