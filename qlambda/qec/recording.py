"""Recording a function of bits as a circuit, with those bits unknown.

If they were known, a parity that gives the logical data would be constant, and could be mistaken for a detector.
"""

from qlambda.base.limits import Limits
from qlambda.checker.queries import open_skeleton
from qlambda.checker.skeletons import BASE, unify, variables_of
from qlambda.circuits.circuit import Circuit
from qlambda.circuits.circuit_types import filled_arguments
from qlambda.circuits.recording import Use, record
from qlambda.denotation.instances import Instance, instances
from qlambda.evaluator.compiler import machine_for
from qlambda.evaluator.values import leaves
from qlambda.symbolic.bits import SymBit, fresh_bit
from qlambda.syntax.types import BIT


def record_on_unknown_bits(instance: Instance, limits: Limits, length: int | None) -> tuple[Circuit, list[SymBit]]:
    """Return a function's circuit, and the bits of its input from left to right. Each list has `length` elements."""
    if instance.defaulted:
        instance = _with_bits_for_open_types(instance)
    advice = "apply it to its other arguments first, and make its qubits with `new`"
    arguments = filled_arguments(instance, limits, length, {BIT: fresh_bit}, "the logical data must be bits", advice)
    machine = machine_for(instance.definition, limits, arguments)
    return record(machine, 0, instance.origin.span, Use.DECODE), list(leaves(*arguments))


def _with_bits_for_open_types(instance: Instance) -> Instance:
    """The term with `bit` in place of the default `qbit`, as the type of an input that it ignores or only returns."""
    skeleton = open_skeleton(instance.origin)
    for variable in variables_of(skeleton):
        if not variable.sort:
            unify(variable, BASE[BIT])
    return instances([(instance.origin, skeleton)])[0]
