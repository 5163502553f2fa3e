"""How wide a state each kind of factor holds: the thresholds between kinds, and the errors when none has room."""

from typing import NamedTuple

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.limits import Limits

NARROW = 10
"""Up to this many qubits, a gate is applied at once. Above it, gates wait in a queue and are fused."""

MAX_BOND = 256
"""The largest bond dimension of a matrix-product state. Beyond it a gate takes seconds, long before memory runs out."""

AMPLITUDE_BYTES = 16


class KindThresholds(NamedTuple):
    """The thresholds for choosing a kind of factor. Tests lower them, to force a kind on a small state."""

    sparse_from: float = 14
    """The fewest qubits for a sparse factor."""
    sparse_share: float = 1 / 256
    """A sparse gate costs some hundred times more for each amplitude, so at most this share may be nonzero."""
    stabiliser_from: float = 17
    """The fewest qubits for a stabiliser factor."""
    stabiliser_amplitudes: int = 256
    """The fewest nonzero amplitudes for a stabiliser factor.

    Below that, a sparse one is as quick and takes any gate.
    """
    mps_from: float = 14
    """The fewest qubits for a matrix-product factor."""
    mps_heading_for: float = 27
    """The fewest qubits that a matrix-product factor must be going to have, if a dense one of that width would fit."""
    mps_amplitudes: int = 2**16
    """The fewest nonzero amplitudes at which a sparse factor gives way to a matrix-product one."""
    mps_least_bond: int = 4
    """The bond dimension that a matrix-product factor may reach even if a dense one would be quicker."""


class StateTooWide(QLambdaError):
    """The error that one factor would exceed the memory limit."""


class TooEntangled(StateTooWide):
    """The error that a matrix-product state cannot go on. `reason` completes a sentence about that state."""

    def __init__(self, reason: str) -> None:
        super().__init__(error("memory-limit", f"a matrix-product state {reason}").diagnostics)


def room_for(width: int) -> int:
    """Return the bytes for a dense state and one copy, which a measurement or a transposition makes."""
    return 2 * AMPLITUDE_BYTES << width


def reserve_state(limits: Limits, size: int, purpose: str) -> None:
    """Call `limits.reserve`, but fail with `StateTooWide`, to which the memory adds the gate that caused it."""
    try:
        limits.reserve(size, purpose)
    except QLambdaError as failure:
        raise StateTooWide(failure.diagnostics) from None


def reserve_dense(limits: Limits, width: int) -> None:
    if width > NARROW or limits.max_memory < 2**20:
        reserve_state(limits, room_for(width), f"a state of {width} entangled qubits")


def fits_dense(limits: Limits, width: int) -> bool:
    return room_for(width) <= limits.max_memory
