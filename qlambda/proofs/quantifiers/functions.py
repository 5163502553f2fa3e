"""Terms for functions on finite data: by a circuit on qubits that encode the data, or by a truth table."""

from collections.abc import Iterator, Sequence
from itertools import count, product

from qlambda.base.trampoline import Recursion, each, run
from qlambda.checker.skeletons import Skeleton
from qlambda.denotation.instances import heads_in
from qlambda.denotation.signatures import is_sum, signature
from qlambda.evaluator.values import show_value, side_name
from qlambda.proofs.quantifiers.sources import applied_text, fields_by_side
from qlambda.syntax.printer import tuple_text
from qlambda.syntax.types import BIT, QBIT, TENSOR, UNIT

DIVERGES = "let rec never () = never () in never ()"
NEVER_RETURNS = "let rec never x = never x in never"

WIDEST_UNITARY = 5


def is_classical(function: Skeleton) -> bool:
    return QBIT not in heads_in(function)


def wires_for(function: Skeleton) -> list[str]:
    """Names for enough qubits to encode either the argument or the result of a function. There is at least one."""
    return [f"w{index}" for index in range(max(1, *(run(_width(part)) for part in function.parts)))]


def on_wires(function: Skeleton, lets: Sequence[str], guard: str = "") -> str:
    """A function that encodes its argument on `wires_for(function)`, runs some `let`s on those, and decodes them.

    Encoding and then decoding is the identity, so every channel of this type is of this form. `guard` is the start of
    a conditional whose last arm gives the result.
    """
    wires, (argument, result) = wires_for(function), function.parts
    encoding, qubits = run(_encoded("x", argument, (f"v{number}" for number in count())))
    start = [*encoding, f"{tuple_text(wires)} = {_padded(qubits, len(wires))}"]
    return "\\x. " + "".join(f"let {let} in " for let in [*start, *lets]) + guard + run(_decoded(iter(wires), result))


def _tag_width(node: Skeleton) -> int:
    return (len(fields_by_side(node)) - 1).bit_length()


def _width(skeleton: Skeleton) -> Recursion[int]:
    """How many qubits encode a type. A sum has the number of its constructor in binary, and then its fields."""
    node = skeleton.resolve()
    if not is_sum(node):
        return sum((yield each(map(_width, node.parts))), node.head in (BIT, QBIT))
    widths = []
    for _, fields in fields_by_side(node):
        widths.append(sum((yield each(map(_width, fields)))))
    return _tag_width(node) + int(max(widths))


def _padded(qubits: Sequence[str], width: int) -> str:
    return tuple_text([*qubits, *["new 0"] * (width - len(qubits))])


def _encoded(variable: str, skeleton: Skeleton, fresh: Iterator[str]) -> Recursion[tuple[list[str], list[str]]]:
    """The `let`s that take a variable apart, and a term for each qubit of its encoding."""
    node = skeleton.resolve()
    if not is_sum(node) and node.head != TENSOR:
        return [], {QBIT: [variable], BIT: [f"new {variable}"], UNIT: []}[node.head]
    if node.head == TENSOR:
        names = [next(fresh), next(fresh)]
        lets, qubits = yield _all_encoded(names, node.parts, fresh)
        return [f"{tuple_text(names)} = {variable}", *lets], qubits
    wires, arms = [next(fresh) for _ in range((yield _width(node)))], []
    for number, (side, fields) in enumerate(fields_by_side(node)):
        names = [next(fresh) for _ in fields]
        lets, qubits = yield _all_encoded(names, fields, fresh)
        tag = [f"new {number >> digit & 1}" for digit in range(_tag_width(node))]
        body = "".join(f"let {let} in " for let in lets) + _padded([*tag, *qubits], len(wires))
        arms.append(f"{applied_text(side_name(side), names)} -> ({body})")
    return [f"{tuple_text(wires)} = (match {variable} with {' | '.join(arms)})"], wires


def _all_encoded(
    variables: Sequence[str], skeletons: Sequence[Skeleton], fresh: Iterator[str]
) -> Recursion[tuple[list[str], list[str]]]:
    parts = yield each(_encoded(*part, fresh) for part in zip(variables, skeletons, strict=True))
    return [let for lets, _ in parts for let in lets], [qubit for _, qubits in parts for qubit in qubits]


def _decoded(wires: Iterator[str], skeleton: Skeleton) -> Recursion[str]:
    """A term for the value that the next few wires encode. A tag that is too large stands for the last constructor."""
    node = skeleton.resolve()
    if node.head == TENSOR:
        return tuple_text((yield each(_decoded(wires, part) for part in node.parts)))
    if not is_sum(node):
        if node.head == UNIT:
            return "()"
        return next(wires) if node.head == QBIT else f"(meas {next(wires)})"
    own, arms = [next(wires) for _ in range((yield _width(node)))], []
    tag, payload = own[: _tag_width(node)], own[_tag_width(node) :]
    for number, (side, fields) in enumerate(fields_by_side(node)):
        remaining = iter(payload)
        value = applied_text(side_name(side), (yield each(_decoded(remaining, field) for field in fields)))
        is_last = number == len(fields_by_side(node)) - 1
        arms.append(f"{'_' if is_last else tuple_text([str(number >> d & 1) for d in range(len(tag))])} -> {value}")
    return f"(match {tuple_text([f'meas {wire}' for wire in tag])} with {' | '.join(arms)})"


def unitary(function: Skeleton, angles: Iterator[str]) -> str:
    """A function that is any unitary of this type for some values of the angles, with any global phase.

    It is the quantum Shannon decomposition (Shende, Bullock and Markov, arXiv:quant-ph/0406176), down to Euler angles.
    """

    def multiplexed(rotation: str, target: str, controls: Sequence[str]) -> list[str]:
        """A rotation with an angle of its own for each basis state of the controls."""
        if not controls:
            return [f"{target} = {rotation} {next(angles)} {target}"]
        pair = tuple_text([controls[0], target])
        halves = [multiplexed(rotation, target, controls[1:]) for _ in range(2)]
        return [let for half in halves for let in (*half, f"{pair} = CNOT {pair}")]

    def general(wires: Sequence[str]) -> list[str]:
        first, *rest = wires
        if not rest:
            return [f"{first} = {rotation} {next(angles)} {first}" for rotation in ("P", "Rx", "P")]
        lets = general(rest)
        for rotation in ("Rz", "Ry", "Rz"):
            lets += [*multiplexed(rotation, first, rest), *general(rest)]
        return lets

    return on_wires(function, [*general(wires_for(function)), f"w0 = gphase {next(angles)} w0"])


def truth_tables(function: Skeleton) -> Iterator[str]:
    """Yield every partial function between two classical types, the total ones first."""
    arguments, results = ([show_value(case.value) for case in signature(part)] for part in function.parts)
    total = product(results, repeat=len(arguments))
    partial = (row for row in product([*results, DIVERGES], repeat=len(arguments)) if DIVERGES in row)
    for rows in (total, partial):
        for row in rows:
            arms = " | ".join(
                f"{argument} -> {_grouped(result)}" for argument, result in zip(arguments, row, strict=True)
            )
            yield f"\\x. match x with {arms}"


def _grouped(result: str) -> str:
    return f"({result})" if result == DIVERGES else result
