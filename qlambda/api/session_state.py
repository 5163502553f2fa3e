"""The state of a REPL at one moment, and what can be read from it."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from attrs import field, frozen

from qlambda.api.history import Entered, Loaded, without_prelude
from qlambda.api.typings import Typing, typings_of
from qlambda.base.diagnostics import Diagnostic, Note, error
from qlambda.base.source import Span
from qlambda.checker.definitions import Definition
from qlambda.checker.scope import Scope
from qlambda.evaluator.live_values import held_by
from qlambda.evaluator.values import Value, Wire, show_value, wires_in
from qlambda.modules.checked import CheckedModule
from qlambda.modules.claims import CheckedClaim
from qlambda.modules.prelude import base_scope
from qlambda.quantum.states.kets import Ket
from qlambda.quantum.states.memory import Memory

if TYPE_CHECKING:
    from qlambda.api.claims import Verdict

LAST_VALUE = "it"


class EntryResult(NamedTuple):
    """What an entry produced: definitions, or live values and the state of their qubits."""

    typings: Sequence[Typing]
    values: Sequence[str] = ()
    ket: Ket | None = None
    is_term: bool = False
    """The entry was a plain term, so its value has no name to show."""
    warnings: Sequence[Diagnostic] = ()
    verdicts: Sequence["Verdict"] = ()
    remarks: Sequence[str] = ()


def wires_of(definitions: Iterable[Definition]) -> list[int]:
    """List the wires that some live values hold."""
    return [wire for definition in definitions for wire in wires_in(held_by(definition))]


@frozen(eq=False)
class State:
    """Everything that an entry can change. A state is never modified once the session has switched to it."""

    memory: Memory
    scope: Scope = field(factory=base_scope)
    next_wire: int = 0
    consumed: dict[Definition, Span] = field(factory=dict)
    """Each linear live value that has been used up, and the span that used it."""
    history: tuple[Loaded | Entered, ...] = ()
    files: dict[Loaded, CheckedModule] = field(factory=dict)
    """Each loaded file, as it was when it was last read."""
    claims: dict[str, CheckedClaim] = field(factory=dict)
    seed: int | None = None
    draws: int = 0
    """How many entries have run since the seed was set. Each gets a random stream of its own."""

    def live(self) -> list[Definition]:
        """List the live values that are in scope and not consumed."""
        added = without_prelude(self.scope)  # Reading any attribute of a prelude definition would check it.
        return [
            definition
            for definition in added.definitions.values()
            if definition.is_live and definition not in self.consumed
        ]

    def linear_uses(self, subject: Definition) -> dict[Definition, Span]:
        """Return the linear live values that a term mentions, each with the span of one use.

        It raises if one is consumed.
        """
        uses = {used: term.span for term, (used, _) in reversed(subject.analysis.uses.items()) if used.is_linear}
        for used, span in uses.items():
            if used in self.consumed:
                raise error(
                    "consumed",
                    f"`{used.name}` was consumed by an earlier entry",
                    span,
                    label="used again here",
                    notes=[Note("consumed here", self.consumed[used])],
                    help=f"`{used.type}` has no `!`, so it is used once; name each result, as in `let q = H q`",
                )
        return uses

    def result_for(self, definitions: Sequence[Definition], is_term: bool = False) -> EntryResult:
        """Return the printed values of live definitions and the state of their qubits.

        A qubit is named after the value that holds it, as `q` or `pair.0`. Those of a plain term are `q0`, `q1` and so
        on.
        """
        names: dict[int, str] = {}
        for definition in self.live():
            value: Value = held_by(definition)
            for index, wire in enumerate(wires_in(value)):
                name = definition.name if type(value) is Wire else f"{definition.name}.{index}"
                names[wire] = f"q{index}" if is_term and definition in definitions else name
        values = [show_value(held_by(definition), names.__getitem__) for definition in definitions]
        ket = Ket.of(self.memory, {wire: names[wire] for wire in wires_of(definitions)}, names)
        return EntryResult(typings_of(definitions), values, ket, is_term)


class Snapshot(NamedTuple):
    """A session at one moment. It stays valid whatever the session does afterwards."""

    state: State
    length: int | None
