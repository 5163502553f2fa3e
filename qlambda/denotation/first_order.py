"""The meaning of any term of finite first-order type, whatever it uses inside.

A function runs on one half of a maximally entangled state, once for each classical input. The sum over its
branches is then its Choi matrix, and a loop gets its least fixed point from `simulation.exact`.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from qlambda.base.diagnostics import QLambdaError, Remedy
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import product_of, uncurried
from qlambda.denotation.blocks import Block
from qlambda.denotation.maps import Input, Map
from qlambda.denotation.signatures import case_count, signature, with_wires
from qlambda.evaluator.printed_values import PrintedValue, value_order
from qlambda.evaluator.values import Value, tuple_fields, wires_in
from qlambda.quantum.arrays import Array
from qlambda.quantum.low_rank import fewer_columns
from qlambda.quantum.operations import Wires
from qlambda.quantum.states.factors import Dense
from qlambda.simulation.control import ControlGraph
from qlambda.simulation.exact import Exact, in_a_branch
from qlambda.simulation.setting import Setting
from qlambda.simulation.walk import REFERENCE_WIRES

_BYTES_PER_INPUT = 20_000


def map_by_execution(subject: Definition, setting: Setting, tolerance: float) -> Map:
    """Return the denotation of a first-order term, by running it on every classical input."""
    return map_on_inputs(subject, arguments_by_case(subject, setting), setting, tolerance)


def arguments_by_case(subject: Definition, setting: Setting) -> dict[str | None, list[Value]]:
    """Return the arguments for each classical input, by its label. Data has the one label None, with no arguments."""
    parameters, _ = uncurried(subject.scheme.skeleton)
    if not parameters:
        return {None: []}
    input_type = product_of(parameters)
    remedy = Remedy.SHORTER_LISTS if setting.length else "apply the term to some of its arguments"
    setting.limits.reserve(
        _BYTES_PER_INPUT * case_count(input_type, setting.length),
        "a denotation with a block for each classical input",
        remedy,
    )
    return {
        PrintedValue.of(case.value): tuple_fields(with_wires(case.value, setting.next_wire), len(parameters))
        for case in signature(input_type, setting.length)
    }


def map_on_inputs(
    subject: Definition, inputs: Mapping[str | None, list[Value]], setting: Setting, tolerance: float
) -> Map:
    """Return the denotation of a first-order term, restricted to the given classical inputs.

    `inputs` has the arguments for each label. Their wires must be numbered from `setting.next_wire`.
    """
    graph, limits = ControlGraph(), setting.limits
    summary, blocks = {}, []
    for name, arguments in inputs.items():
        wires = tuple(wire for argument in arguments for wire in wires_in(argument))
        references = tuple(range(REFERENCE_WIRES, REFERENCE_WIRES + len(wires)))
        size = 1 << len(wires)
        limits.reserve(64 * size * size, f"the map of a function on {len(wires)} qubits")
        machine, memory = setting.start(subject, arguments)
        for pair in zip(wires, references, strict=True):
            memory.put(Dense(pair, np.array([1, 0, 0, 1], complex) / math.sqrt(2)))
        walk = Exact(graph, limits, tolerance / size, keep_states=True)
        residual = walk.run(machine, memory)
        case_blocks = [
            Block(name, output, size, root, limits) for output, root in roots_of_results(walk, references, size)
        ]
        blocks += case_blocks
        # The walk ran on the maximally mixed input. On the worst input, errors are at most `size` times as large.
        residual = residual._replace(cut_off=min(residual.cut_off * size, 1.0), misplaced=residual.misplaced * size)
        residual = residual._replace(rounding=residual.rounding.scaled(size))
        if residual.diverged and size > 1:
            missing = 1 - np.linalg.eigvalsh(sum((block.dual() for block in case_blocks), np.zeros((size, size))))[0]
            residual = residual._replace(diverged=max(float(missing) - residual.cut_off, 0.0))
        summary[name] = Input(size, residual)
    return Map(summary, blocks, limits)


def roots_of_results(walk: Exact, references: Wires, scale: float) -> Iterator[tuple[str, Array]]:
    """Yield each result of a finished walk in order, with a root of `scale` times its density matrix.

    The matrix is on the reference wires, followed by the wires that the result holds.
    """
    for (output, _), bucket in sorted(walk.states.items(), key=lambda item: value_order(item[0][0])):
        walk.limits.observer.progress(lambda: "working out the matrices of a term")
        returned = sorted(wire for wire in bucket.branches[0].memory.factors if 0 <= wire < REFERENCE_WIRES)
        kept = (*references, *returned)
        try:
            columns = [each.memory.purification(kept) * math.sqrt(each.weight * scale) for each in bucket.branches]
        except QLambdaError as failure:
            raise in_a_branch(failure, bucket.weight) from None
        yield output, columns[0] if len(columns) == 1 else fewer_columns(np.hstack(columns))
