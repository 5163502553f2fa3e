"""The earlier states of a REPL session, to which `:undo` goes back."""

from collections.abc import Iterator
from contextlib import contextmanager

from qlambda.api.session import Session
from qlambda.api.session_state import Snapshot
from qlambda.base.diagnostics import error

_MOST_ENTRIES = 200
_SHARE_OF_MEMORY = 1 / 4


class UndoStack:
    """The entries that have changed a session, each with the state before it.

    The oldest are forgotten when there are very many, or when their quantum states take much of the memory limit.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._earlier: list[tuple[str, Snapshot]] = []

    @contextmanager
    def recording(self, entry: str) -> Iterator[None]:
        """Remember the present state under the text of an entry, if the block changes it."""
        before = self._session.snapshot()
        try:
            yield
        finally:
            if self._session.snapshot() != before:
                self._earlier = [*self._earlier[1 - _MOST_ENTRIES :], (entry, before)]
                self._forget_large_states()

    def _forget_large_states(self) -> None:
        """Drop the oldest states until the others fit. States share factors, and each factor is counted once."""
        room, counted = _SHARE_OF_MEMORY * self._session.limits.max_memory, set[object]()
        for index in reversed(range(len(self._earlier))):
            _, snapshot = self._earlier[index]
            factors = set(snapshot.state.memory.factors.values()) - counted
            counted |= factors
            room -= sum(factor.size for factor in factors)
            if room < 0:
                del self._earlier[: min(index + 1, len(self._earlier) - 1)]
                return

    def undo(self) -> str:
        """Go back to the state before the last entry that changed it, and return that entry."""
        if not self._earlier:
            raise error("usage", "there is nothing to undo")
        entry, snapshot = self._earlier.pop()
        self._session.restore(snapshot)
        return entry
