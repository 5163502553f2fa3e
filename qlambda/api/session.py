"""The state of a REPL or a notebook: definitions, live values, and the quantum memory that they point into.

An entry builds a new state and the session switches to it in one assignment, so a failed or interrupted entry
changes nothing.
"""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from attrs import evolve, field, frozen

from qlambda.api.arguments import guarded, readings
from qlambda.api.terms import Term
from qlambda.api.typings import Typing, typings_of
from qlambda.base.decoding import read_file
from qlambda.base.diagnostics import Diagnostic, Note, QLambdaError, error
from qlambda.base.limits import DEFAULT_TIMEOUT, Limits
from qlambda.base.source import Source, Span
from qlambda.checker.checking import check_group
from qlambda.checker.constructors import with_constructors
from qlambda.checker.definitions import Definition
from qlambda.checker.scope import Scope
from qlambda.evaluator.compiler import machine_for
from qlambda.evaluator.live_values import held_by, hold
from qlambda.evaluator.values import Value, Wire, show_value, wires_in
from qlambda.frontends.translation import Reading, Translation
from qlambda.modules.checked import CheckedModule
from qlambda.modules.claims import CheckedClaim
from qlambda.modules.loader import Loader
from qlambda.modules.prelude import base_scope
from qlambda.quantum.states.kets import Ket
from qlambda.quantum.states.memory import Memory
from qlambda.syntax import terms
from qlambda.syntax.entries import Binding, parse_entry
from qlambda.syntax.terms import Var, bound_variables, patterns_over_children, tuple_of
from qlambda.syntax.types import Type
from qlambda.walks.setting import Setting
from qlambda.walks.single_run import run_keeping_phase

if TYPE_CHECKING:
    from qlambda.api.claims import Verdict

LAST_VALUE = "it"


@frozen
class _State:
    memory: Memory
    scope: Scope = field(factory=base_scope)
    next_wire: int = 0
    consumed: dict[Definition, Span] = field(factory=dict)
    files: tuple[str, ...] = ()
    claims: dict[str, CheckedClaim] = field(factory=dict)
    seed: int | None = None
    draws: int = 0


class Outcome(NamedTuple):
    """What an entry made: definitions, or live values and the state of their qubits."""

    typings: Sequence[Typing]
    values: Sequence[str] = ()
    ket: Ket | None = None
    is_term: bool = False
    """The entry was a plain term, so its value has no name to show."""
    warnings: Sequence[Diagnostic] = ()
    verdicts: Sequence["Verdict"] = ()


def _wires(definitions: Iterable[Definition]) -> list[int]:
    return [wire for definition in definitions for wire in wires_in(held_by(definition))]


class Session:
    def __init__(self, limits: Limits, seed: int | None = None) -> None:
        self.limits = limits
        self.length: int | None = None
        """Of the lists in an input."""
        self._readings: dict[str, Reading] = {}
        self._state = _State(Memory(limits), seed=seed)

    def usable(self, prefix: str) -> list[Typing]:
        """The names in scope that begin with `prefix` and are not consumed, in order."""
        named = sorted(self._state.scope.definitions.items())
        return [Typing(n, d.type) for n, d in named if n.startswith(prefix) and d not in self._state.consumed]

    def documented(self, name: str) -> tuple[Type, str] | None:
        """The type and the comment of a definition."""
        definition = self._state.scope.definitions.get(name)
        return None if definition is None else (definition.type, definition.doc)

    def unfolded(self, source: Source) -> Term:
        """As `look_at`, but the name of a definition stands for its body."""
        term, named = self.look_at(source), self._state.scope.definitions.get(source.text)
        return (
            Term(named, self._module(source), self.limits, None) if named and named.body and not named.is_live else term
        )

    def reset(self) -> None:
        self._state = _State(Memory(self.limits), seed=self._state.seed)

    def reseed(self, seed: int | None) -> None:
        self._state = evolve(self._state, seed=seed, draws=0)

    def peek_seed(self) -> int | None:
        """A seed for something that only looks, and so must not move the session's own stream."""
        state = self._state
        return None if state.seed is None else state.seed + (state.draws << 64)

    @guarded
    def enter(self, source: Source) -> Outcome:
        entry = parse_entry(source)
        if entry is None:
            return self._declare(source)
        return self._bind(entry, source)

    def read_as(self, paths: Sequence[str], reading: Reading) -> None:
        """How these files are read, whenever they are loaded."""
        self._readings = dict(zip(paths, readings(list(map(read_file, paths)), reading), strict=True))

    @guarded
    def load(self, paths: Sequence[str]) -> Outcome:
        scope, definitions, warnings, claims = self._state.scope.copy(), [], [], []
        for path in paths:
            module = Loader().load(read_file(path), os.path.dirname(path), reading=self._readings.get(path, Reading()))
            if module.diagnostics:
                raise QLambdaError(module.diagnostics)
            inherited = base_scope().definitions
            scope.definitions.update({n: d for n, d in module.scope.definitions.items() if inherited.get(n) is not d})
            scope.include(Scope({}, module.scope.aliases, module.scope.has_data))
            definitions += module.definitions
            warnings += module.warnings
            claims += module.claims
        self._switch_scope(scope, tuple(dict.fromkeys([*self._state.files, *paths])), claims)
        return Outcome(typings_of(definitions), warnings=warnings)

    def reload(self) -> Outcome:
        if not self._state.files:
            raise error("usage", "no file has been loaded yet", help="use `:load FILE`")
        return self.load(self._state.files)

    @guarded
    def look_at(self, source: Source) -> Term:
        """A term that runs on a copy of the quantum state, and consumes nothing."""
        module = self._module(source)
        subject = module.subject(source)
        state = self._state
        setting = Setting(self.limits, state.memory, state.next_wire, frozenset(_wires(self._uses(subject))))
        return Term(subject, module, self.limits, None, setting).with_length(self.length)

    def live(self) -> Outcome:
        """Every live value, and the whole quantum state."""
        return self._outcome(self._live(self._state))

    def _module(self, source: Source) -> CheckedModule:
        return CheckedModule(source, Translation([]), self._state.scope)

    def _live(self, state: _State) -> list[Definition]:
        return [d for d in state.scope.definitions.values() if d.is_live and d not in state.consumed]

    def _uses(self, subject: Definition) -> dict[Definition, Span]:
        """The linear live values that a term mentions. None may be consumed already."""
        uses = {used: term.span for term, (used, _) in reversed(subject.shapes.uses.items()) if used.is_linear}
        for used, span in uses.items():
            if used in self._state.consumed:
                raise error(
                    "consumed",
                    f"`{used.name}` was consumed by an earlier entry",
                    span,
                    label="used again here",
                    notes=[Note("consumed here", self._state.consumed[used])],
                    help=f"`{used.type}` has no `!`, so it is used once; name each result, as in `let q = H q`",
                )
        return uses

    def _declare(self, source: Source) -> Outcome:
        module = Loader().load(source, "", self._state.scope.copy())
        if module.diagnostics:
            raise QLambdaError(module.diagnostics)
        for definition in module.definitions:
            for used, span in self._uses(definition).items() if definition.body else ():
                message = f"a `def` runs again at each use, so it cannot hold the live value `{used.name}`"
                raise error(
                    "not-closed",
                    message,
                    span,
                    help=f"write `let {definition.name} ...`, or take `{used.name}` as an argument",
                )
        for used, span in (use for claim in module.claims for part in claim.parts for use in self._uses(part).items()):
            message = f"a claim is about all runs, so it cannot hold the live value `{used.name}`"
            raise error("not-closed", message, span, help=f"take `{used.name}` as an argument")
        verdicts = self.verify(module.claims) if module.claims else ()
        self._switch_scope(module.scope, self._state.files, module.claims)
        return Outcome(typings_of(module.definitions), warnings=module.warnings, verdicts=verdicts)

    @guarded
    def verify(self, claims: Iterable[CheckedClaim] = ()) -> list["Verdict"]:
        """These claims, or else all that were entered or loaded."""
        from qlambda.api.claims import verified

        return [verified(claim, self.limits, DEFAULT_TIMEOUT) for claim in claims or self._state.claims.values()]

    def _switch_scope(self, scope: Scope, files: tuple[str, ...], claims: Sequence[CheckedClaim]) -> None:
        named = self._state.claims | {claim.written.name.name: claim for claim in claims}
        memory = self._state.memory.copy()
        memory.drop(_wires(d for d in self._live(self._state) if scope.definitions[d.name] is not d))
        self._state = evolve(self._state, scope=scope, memory=memory, files=files, claims=named)

    def _bind(self, entry: Binding, source: Source) -> Outcome:
        state, unknown_name = self._state, self._module(source).unknown_name
        names = None
        if entry.is_let:
            binder = with_constructors(entry.around(terms.Unit(entry.span)), state.scope)
            names = [Var(name.name, name.span) for name in bound_variables(patterns_over_children(binder)[-1])]

        def live_definition(name: str, span: Span, result: terms.Term | None) -> Definition:
            definition = Definition(name, span, entry.around(result))
            definition.is_live = True
            check_group([definition], False, state.scope, unknown_name)
            return definition

        whole = live_definition(LAST_VALUE, entry.span, None if names is None else tuple_of(names, entry.span))
        uses = self._uses(whole)
        bound = [whole] if names is None else [live_definition(name.name, name.span, name) for name in names]
        scope = state.scope.copy()
        scope.add(bound)
        kept = _wires(d for d in self._live(state) if d not in uses and scope.definitions[d.name] is d)
        run, machine, value = run_keeping_phase(
            lambda: (machine_for(whole, self.limits, next_wire=state.next_wire), state.memory.copy()),
            self.peek_seed(),
            kept,
        )
        for definition in bound[:-1]:
            first, value = value
            hold(definition, first)
        for definition in bound[-1:]:
            hold(definition, value)
        after = evolve(
            state,
            scope=scope,
            memory=run.memory,
            next_wire=machine.next_wire,
            consumed=state.consumed | uses,
            draws=state.draws + 1,
        )
        outcome = self._outcome(bound, after, is_term=names is None)
        self._state = after
        return outcome

    def _outcome(
        self, definitions: Sequence[Definition], state: _State | None = None, is_term: bool = False
    ) -> Outcome:
        state = state or self._state
        names: dict[int, str] = {}
        for definition in self._live(state):
            value: Value = held_by(definition)
            for index, wire in enumerate(wires_in(value)):
                own = definition.name if type(value) is Wire else f"{definition.name}.{index}"
                names[wire] = f"q{index}" if is_term and definition in definitions else own
        values = [show_value(held_by(definition), names.__getitem__) for definition in definitions]
        ket = Ket.of(state.memory, {wire: names[wire] for wire in _wires(definitions)}, names)
        return Outcome(typings_of(definitions), values, ket, is_term)
