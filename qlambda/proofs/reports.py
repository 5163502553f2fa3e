"""What the kernel finds, in the words of the source: witnesses, and the programs that carry them out."""

import re
from collections.abc import Sequence
from itertools import count

from attrs import evolve

from qlambda.base.diagnostics import Diagnostic, QLambdaError, abridge, undecided
from qlambda.denotation.contexts import MEASURED_IN, call_on_product_state
from qlambda.denotation.equivalence import Witness, product_in_words
from qlambda.denotation.maps import without_noise
from qlambda.evaluator.printed_values import PrintedValue
from qlambda.evaluator.values import Cell, Injection, Value, Wire, distinct_parts, leaves, show_value, tuple_fields
from qlambda.proofs.kernel.cases import Case
from qlambda.proofs.kernel.composition import PauliProduct
from qlambda.proofs.kernel.findings import Experiment, StateProjector
from qlambda.proofs.kernel.instructions import ErrorFlag
from qlambda.proofs.kernel.interfaces import Input, OutputKind, OutputName, ProductInput, ResultShape, product_input

TRIPLE_HOLDS = "the claim holds"

_RUN_OF_QUBITS = re.compile(r"\b(q\d+)(?:, q\d+){3,}, (q\d+)\b")
_RUN_OF_NUMBERS = re.compile(r"_(?:, _){4,}")


def abridged(text: str) -> str:
    """A printed value with the middle of each long run of qubits or numbers left out."""
    return _RUN_OF_NUMBERS.sub("_, ..., _", _RUN_OF_QUBITS.sub(r"\1, ..., \2", text))


def input_text(shape: Input, given: ProductInput) -> str | None:
    """The value that goes in. None for a term that is no function."""
    value = shape.with_bits(given.bits)
    return PrintedValue.lazy(abridged(show_value(value)), lambda: value) if shape.parameters else None


def _shape_text(shape: ResultShape, numbers: str = "_") -> str:
    """A shape as a pattern. Its qubits are `q0`, `q1`, and so on, and `numbers` is the format for its numbers."""
    qubit_positions, number_positions = count(), count()

    def name_of(leaf: Value) -> str:
        return f"q{next(qubit_positions)}" if type(leaf) is Wire else numbers.format(next(number_positions))

    return show_value(shape.template, name_of)


def witness_of(shape: Input, case: Case, experiment: Experiment) -> Witness:
    """The public form of an experiment that shows a difference."""
    given, observable = product_input(case.inputs, experiment.state), experiment.observable
    assert not isinstance(observable, ErrorFlag)
    outputs = [name for program in case.programs for name in program.outputs if isinstance(name, OutputName)]
    shapes = list(dict.fromkeys(name.shape for name in outputs))
    context = None
    if isinstance(observable, StateProjector):
        text = _projector_text(observable, given, product_input(case.inputs, observable.state))
    else:
        observed = sorted((name for name in observable if isinstance(name, OutputName)), key=_position)
        text = _pauli_text(observable, observed, has_several_shapes=len(shapes) > 1)
        if (measurement := _measurement(observable, observed, outputs)) is not None:
            call = call_on_product_state(tuple_fields(shape.with_bits(given.bits), shape.parameters), given.letters)
            context = f"match {call} with{measurement}"
    first, second = (without_noise(min(max(probability, 0.0), 1.0)) for probability in experiment.probabilities)
    results = " or ".join(abridged(_shape_text(each)) for each in shapes)
    return Witness(input_text(shape, given), None, results, None, (first, second), given.letters, text, context)


def _position(name: OutputName) -> tuple[int, int, int]:
    return name.kind, name.position, name.digit


def _projector_text(projector: StateProjector, given: ProductInput, projected: ProductInput) -> str:
    pairs = enumerate(zip(given.letters, projected.letters, strict=True))
    changes = "".join(f" with q{position} = {new}" for position, (old, new) in pairs if old != new)
    return f"the state that the {'second' if projector.side else 'first'} makes of this input{changes}"


def _pauli_text(observable: PauliProduct, observed: Sequence[OutputName], has_several_shapes: bool) -> str:
    texts = [_output_text(name, has_several_shapes) for name in observed]
    if len(observed) == 1 and observed[0].kind is OutputKind.SHAPE:
        return f"the result is not {abridged(_shape_text(observed[0].shape))}"
    if len(observed) == 1 and observed[0].kind is OutputKind.NUMBER and observable[observed[0]] == "Z":
        return f"{texts[0]} is 0"
    return " ".join(f"{observable[name]}({text})" for name, text in zip(observed, texts, strict=True)) + " = +1"


def _output_text(name: OutputName, has_several_shapes: bool) -> str:
    if name.kind is OutputKind.QUBIT:
        text = f"q{name.position}"
    elif name.digit:
        text = f"the sign of c{name.position}" if name.digit < 0 else f"digit {name.digit} of c{name.position}"
    else:
        text = f"c{name.position}"
    if name.kind is not OutputKind.SHAPE and not has_several_shapes:
        return text
    shape = abridge(abridged(_shape_text(name.shape)))
    return f"is {shape}" if name.kind is OutputKind.SHAPE else f"{text} in {shape}"


def _measurement(observable: PauliProduct, observed: Sequence[OutputName], outputs: Sequence[OutputName]) -> str | None:
    """The arms of a `match` that measures an observable on a result, and gives 1 for +1. None if there are none."""
    shapes = {name.shape for name in observed}
    if len(shapes) != 1 or any(name.kind is not OutputKind.QUBIT and observable[name] != "Z" for name in observed):
        return None
    (shape,) = shapes
    if any(type(leaf) is float for leaf in leaves(shape.template)):  # No pattern matches a real.
        return None
    wide = {name.position for name in outputs if name.digit and name.shape is shape}
    reads = ", ".join(_read(name, observable[name], name.position in wide) for name in observed)
    arms = f"\n  | {_shape_text(shape, 'c{}')} -> fold xor 1 [{reads}]"
    if any(part is None or type(part) in (Cell, Injection) for part in distinct_parts(shape.template)):
        # A qubit that a result lacks counts as |0⟩, on which X and Y are a fair coin.
        is_diagonal = all(observable[name] == "Z" for name in observed)
        arms += f"\n  | _ -> {'1' if is_diagonal else MEASURED_IN['X'].format('(new 0)')}"
    return arms


def _read(name: OutputName, pauli: str, is_wide: bool) -> str:
    """A term for the bit that one factor of an observable gives. `is_wide` is for a number with more than one digit."""
    if name.kind is OutputKind.QUBIT:
        return MEASURED_IN[pauli].format(f"q{name.position}")
    if name.kind is OutputKind.SHAPE:
        return "1"
    number = f"c{name.position}"
    if not is_wide:
        return f"{number} == 1"
    if name.digit < 0:
        return f"lt {number} 0"
    return f"mod (div (if lt {number} 0 then -1 - {number} else {number}) (2 ^ {name.digit})) 2 == 1"


def error_on(shape: Input, given: ProductInput, failure: QLambdaError) -> QLambdaError:
    """A run-time error, with the input that leads to it."""
    cause, value = failure.diagnostics[0], input_text(shape, given)
    if value is None:
        return failure
    state = f" {product_in_words(given.letters)}" if given.letters else ""
    return QLambdaError([evolve(cause, message=f"{cause.message}, for the input {value}{state}")])


def out_of_time(claim: str, timeout: float, task: str) -> Diagnostic:
    return undecided(claim, f"{timeout:g} s were not enough (stopped at: {task})", help="raise --timeout")
