"""Replaces each long stretch of constant gates by a call of one constant, a *gate sequence*.

A compiled circuit is mostly such stretches. As a chain of `let`, each of its gates would be checked, linked and
compiled on its own, which takes several times as long as all the rest.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import cast

from qlambda.base.trampoline import Recursion
from qlambda.frontends.core_terms import variables
from qlambda.frontends.imperative import Block, Choice, Loop, Step, gate
from qlambda.frontends.qasm.details import Barrier, GateCall, constant_call, internal_constant
from qlambda.syntax.primitives import GATE_SEQUENCE, PRIMITIVES, GateApplication
from qlambda.syntax.terms import apply

_FEWEST_GATES = 16
_MOST_GATES, _MOST_QUBITS = 2048, 128
_GATES_FOR_EACH_QUBIT = 1.5
"""Passing a qubit to a sequence costs about as much as one gate of a chain."""


def with_sequences(block: Block) -> Recursion[Block]:
    """Return a block that means the same, with gate sequences at any depth. It is `block` itself if it has none."""
    result, has_changed = Block(), False
    # A barrier means nothing, and must not cut a stretch in two.
    items = [item for item in block if type(item) is not Step or type(item.origin) is not Barrier]
    for are_gates, group in groupby(items, lambda item: constant_call(item) is not None):
        if are_gates:
            for steps, qubits in _stretches([step for step in group if isinstance(step, Step)]):
                is_long = len(steps) >= max(_FEWEST_GATES, _GATES_FOR_EACH_QUBIT * len(qubits))
                result += [_as_one_step(steps, qubits)] if is_long else steps
                has_changed |= is_long
            continue
        for item in group:
            if isinstance(item, Choice):
                then, otherwise = (yield with_sequences(item.then)), (yield with_sequences(item.otherwise))
                has_changed |= then is not item.then or otherwise is not item.otherwise
                result.append(Choice(item.condition, then, otherwise))
            elif isinstance(item, Loop):
                body = yield with_sequences(item.body)
                has_changed |= body is not item.body
                result.append(Loop(item.condition, body))
            else:
                result.append(item)
    return result if has_changed else block


def _stretches(steps: Sequence[Step]) -> Iterator[tuple[list[Step], dict[str, int]]]:
    """Cut consecutive gates into stretches of bounded length and width. Yield each with a position for each qubit."""
    stretch, positions = list[Step](), dict[str, int]()
    for step in steps:
        if len(stretch) == _MOST_GATES or len(positions) >= _MOST_QUBITS:
            yield stretch, positions
            stretch, positions = [], {}
        stretch.append(step)
        for qubit in step.targets:
            positions.setdefault(qubit, len(positions))
    yield stretch, positions


def _as_one_step(steps: Sequence[Step], positions: dict[str, int]) -> Step:
    """Return the step that applies some gates as a sequence, which is given the functions of those not built in."""
    functions: dict[str, int] = {}
    applications = []
    for step in steps:
        call = step.origin
        assert isinstance(call, GateCall)
        name = call.constant_function
        function = None if call.is_user_defined else PRIMITIVES.get(name)
        angles = tuple(cast(Sequence[float], call.angles))
        qubits = tuple([positions[qubit] for qubit in step.targets])
        applications.append(GateApplication(function or functions.setdefault(name, len(functions)), angles, qubits))
    span = steps[0].value.span
    sequence = internal_constant(GATE_SEQUENCE._replace(gates=tuple(applications)), span)
    return gate(apply(sequence, variables(list(functions), span)), list(positions))
