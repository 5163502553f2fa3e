"""The failures of `adj`, `ctrl` and `oracle` that no type rules out, since a type has no lengths."""

from qlambda.base.diagnostics import QLambdaError, count_of, error
from qlambda.base.source import Span


def changed_shape(combinator: str, given: str, returned: str, span: Span) -> QLambdaError:
    return error(
        "shape-mismatch", f"the function under `{combinator}` was given {given}, and returned {returned}", span
    )


def wrong_width(returned: str, qubits: int, span: Span) -> QLambdaError:
    message = (
        f"the function under `oracle` returned {returned}, which does not fit its {count_of(qubits, 'target qubit')}"
    )
    return error("shape-mismatch", message, span)
