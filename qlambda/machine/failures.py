"""The failures of the circuit combinators that no type rules out, since a type has no lengths."""

from qlambda.base.diagnostics import QLambdaError, count_of, error
from qlambda.base.source import Span


def changed_shape(combinator: str, given: str, returned: str, wanted: str, span: Span) -> QLambdaError:
    message = f"the function under `{combinator}` was given {given}, and returned {returned}"
    return error("shape-mismatch", message if wanted == given else f"{message} where {wanted} is to be undone", span)


def wrong_width(returned: str, qubits: int, span: Span) -> QLambdaError:
    message = (
        f"the function under `oracle` returned {returned}, which does not fit its {count_of(qubits, 'target qubit')}"
    )
    return error("shape-mismatch", message, span)


def wrong_length(places: int, given: int, span: Span) -> QLambdaError:
    message = f"the form has {count_of(places, 'place')}, and the list to pack into it has {count_of(given, 'element')}"
    return error("shape-mismatch", message, span)
