"""Terms as circuits on one unknown input. Each circuit is checked against the evaluator before it is used."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.limits import Limits
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import DIFFERENT_TYPES
from qlambda.circuits.circuit import Circuit
from qlambda.circuits.recording import Use, record
from qlambda.circuits.validation import validate
from qlambda.evaluator.compiler import machine_for
from qlambda.evaluator.machine import Machine
from qlambda.evaluator.values import Closure, tuple_fields
from qlambda.proofs.kernel.clock import Clock
from qlambda.proofs.kernel.interfaces import Input, inputs_of
from qlambda.proofs.kernel.lowering import Unsupported


class Recording(NamedTuple):
    """A term, one shape of its input, and the circuit that it is on that input."""

    term: Definition
    input: Input
    circuit: Circuit

    def machine(self, bits: Sequence[int], limits: Limits, then: Closure | None = None) -> Machine:
        """The ordinary evaluator, about to run the term with these bits in its input, and give the result to `then`."""
        arguments = tuple_fields(self.input.with_bits(bits), self.input.parameters)
        return machine_for(self.term, limits, arguments, self.input.qubits, then)

    def validate(self, limits: Limits, bits: Sequence[int] | None = None) -> None:
        """Raise an internal error unless the circuit does what the evaluator does, on these bits or on a few."""
        if bits is not None and not self.input.bits:
            return  # That is the very run that was made first, when it was recorded.
        validate(self.circuit, self.input.bits, lambda values: self.machine(values, limits), limits, bits)


def recordings_of(
    terms: Sequence[Definition], length: int | None, clock: Clock, by_wires: bool = False
) -> Iterator[Sequence[Recording]]:
    """For each shape of the input, the recordings of one term or two. They share their unknown input bits."""
    inputs = list(inputs_of(terms[0], length, clock.limits))
    for first in inputs:
        clock.begin("turning the terms into circuits")
        second = _regrouped(inputs, terms, length, clock.limits) if by_wires else first
        yield [_recorded(term, given, clock.limits) for term, given in zip(terms, (first, second), strict=False)]


def circuits_of(term: Definition, length: int | None, limits: Limits) -> list[Circuit]:
    """The circuit of a term for each shape of its input, without validation. Its result may hold functions."""
    return [_circuit_of(term, given, limits) for given in inputs_of(term, length, limits)]


def _regrouped(inputs: Sequence[Input], terms: Sequence[Definition], length: int | None, limits: Limits) -> Input:
    """The same bits and qubits, as the second term groups them."""
    others = list(inputs_of(terms[1], length, limits, inputs[0].bits))
    if len(inputs) > 1 or len(others) > 1:
        raise Unsupported("only bits and qubits can be compared with OpenQASM")
    if (inputs[0].qubits, len(inputs[0].bits)) != (others[0].qubits, len(others[0].bits)):
        raise error("type-mismatch", DIFFERENT_TYPES.format(terms[1].type, terms[0].type), terms[1].span)
    return others[0]


def _recorded(term: Definition, given: Input, limits: Limits) -> Recording:
    recording = Recording(term, given, _circuit_of(term, given, limits))
    recording.validate(limits)
    return recording


def _circuit_of(term: Definition, given: Input, limits: Limits) -> Circuit:
    """Record a term by symbolic execution. It may raise `Unsupported`."""
    machine = machine_for(term, limits, tuple_fields(given.value, given.parameters), given.qubits)
    try:
        return record(machine, given.qubits, term.span, Use.PROVE)
    except QLambdaError as failure:
        cause = failure.diagnostics[0]
        if cause.code not in ("no-circuit", "undecided"):
            raise
        advice = cause.help if cause.code == "undecided" else ""
        raise Unsupported(f"path sums need a circuit, and {cause.message}", advice) from None
