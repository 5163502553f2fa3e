"""How the entries of a REPL or a notebook change its definitions, its live values and their quantum memory.

An entry builds a new state and the session switches to it in one assignment, so a failed or interrupted entry
changes nothing.
"""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from attrs import evolve

from qlambda.api.arguments import guarded, read_options_per_file
from qlambda.api.browsing import Documented, documented, module_named
from qlambda.api.history import (
    Entered,
    Loaded,
    Replay,
    claims_by_name,
    quoted_names,
    stale_use_remarks,
    without_prelude,
)
from qlambda.api.session_state import LAST_VALUE, EntryResult, Snapshot, State, wires_of
from qlambda.api.terms import Term
from qlambda.api.typings import Typing, typings_of
from qlambda.base.decoding import Disk
from qlambda.base.diagnostics import Diagnostic, QLambdaError, abridge, did_you_mean, error
from qlambda.base.limits import DEFAULT_TIMEOUT, Limits
from qlambda.base.source import Source, Span
from qlambda.checker.checking import check_group
from qlambda.checker.constructors import with_constructors
from qlambda.checker.definitions import Definition
from qlambda.checker.scope import Scope
from qlambda.checker.warnings import warnings_of
from qlambda.evaluator.compiler import machine_for
from qlambda.evaluator.live_values import hold
from qlambda.frontends.translation import ReadOptions, Translation
from qlambda.modules.checked import CheckedModule
from qlambda.modules.claims import CheckedClaim
from qlambda.modules.loader import Loader
from qlambda.modules.repair_hints import whole, with_help
from qlambda.quantum.states.memory import Memory
from qlambda.simulation.dumps import DumpListener
from qlambda.simulation.setting import Setting
from qlambda.simulation.single_run import run_keeping_phase
from qlambda.syntax import terms
from qlambda.syntax.entries import Binding, parse_entry
from qlambda.syntax.lambda_reading import LambdaReading, in_the_reading_that_checks
from qlambda.syntax.terms import Var, bound_variables, patterns_over_children, tuple_of

if TYPE_CHECKING:
    from qlambda.api.claims import Verdict


class Session:
    """One REPL or notebook. It checks and runs entries, and keeps what they define.

    A live value is the result of a term or a `let` that has been run. Its qubits stay in the session's quantum memory,
    and a linear one is consumed by the first entry that uses it.
    """

    def __init__(self, limits: Limits, seed: int | None = None, disk: Disk | None = None) -> None:
        self.limits = limits
        self.disk = disk or Disk()
        self.length: int | None = None
        """The length of every list in a function's input, as `:length` sets it."""
        self.on_dump: DumpListener = lambda dump: None
        """Receives each dump of an entry as it happens, even if the entry then fails."""
        self._read_options: dict[str, ReadOptions] = {}
        self._state = State(Memory(limits), seed=seed)
        self._failed_path: str | None = None
        """The last file that failed to load. `reload` tries it again if no file has loaded yet."""

    def usable(self, prefix: str) -> list[Typing]:
        """The names in scope that begin with `prefix` and are not consumed, in order."""
        named = sorted(self._state.scope.definitions.items())
        return [
            Typing(name, definition.type)
            for name, definition in named
            if name.startswith(prefix) and definition not in self._state.consumed
        ]

    def defines(self, name: str) -> bool:
        return name in self._state.scope.definitions

    def documented(self, name: str) -> list[Documented]:
        return documented({name: self._state.scope.definitions[name]})

    def browse(self) -> list[Documented]:
        """Return all definitions that have been entered, loaded or imported, and are not consumed."""
        added = without_prelude(self._state.scope).definitions
        return documented(
            {name: definition for name, definition in added.items() if definition not in self._state.consumed}
        )

    @guarded
    def module_named(self, name: str) -> tuple[str, list[Documented]]:
        return module_named(name, self._files(), self.disk)

    def unfolded(self, source: Source) -> Term:
        """Return a term as `look_at` does, except that the name of a definition stands for its body."""
        term, named = self.look_at(source), self._state.scope.definitions.get(source.text)
        return (
            Term(named, self._module(source), self.limits, None) if named and named.body and not named.is_live else term
        )

    def snapshot(self) -> Snapshot:
        return Snapshot(self._state, self.length)

    def restore(self, snapshot: Snapshot) -> None:
        self._state, self.length = snapshot

    def reset(self) -> None:
        self._state, self._failed_path = State(Memory(self.limits), seed=self._state.seed), None

    def reseed(self, seed: int | None) -> None:
        self._state = evolve(self._state, seed=seed, draws=0)

    def peek_seed(self) -> int | None:
        """Return the seed for the next run without advancing the stream, so that a look changes no later outcome."""
        state = self._state
        return None if state.seed is None else state.seed + (state.draws << 64)

    @guarded
    def enter(self, source: Source) -> EntryResult:
        """Check an entry, and then run it if it is a term or a `let`, or else add its declarations."""

        def read(lambdas: LambdaReading) -> tuple[Binding, Definition, list[Definition]] | None:
            entry = parse_entry(source, lambdas)
            return None if entry is None else (entry, *self._checked(entry, source))

        try:
            checked, ambiguities = in_the_reading_that_checks(read)
        except QLambdaError as failure:
            raise QLambdaError(with_help(failure.diagnostics, whole(source), self._diagnostics_of)) from None
        if checked is None:
            return self._declare(source)
        entry, subject, bound = checked
        uses = self._state.linear_uses(subject)
        if (
            isinstance(subject.body, Var) and uses
        ):  # Entering just the name of a qubit shows it, and must not consume it.
            return self._state.result_for(list(uses))
        warnings = with_help([*ambiguities, *warnings_of(subject.analysis)], whole(source), self._diagnostics_of)
        return self._bind(subject, bound, uses, not entry.is_let)._replace(warnings=warnings)

    def _diagnostics_of(self, source: Source) -> list[Diagnostic]:
        """Check an entry without running it, and return or raise its diagnostics. Repairs are tried with this."""
        if entry := parse_entry(source):
            return warnings_of(self._checked(entry, source)[0].analysis)
        module = Loader(helps=False, disk=self.disk).load(source, "", self._state.scope.copy())
        return module.diagnostics or module.warnings

    def _checked(self, entry: Binding, source: Source) -> tuple[Definition, list[Definition]]:
        """Check an entry, and return it as a term together with a definition for each name that it binds."""
        scope, unknown_name = self._state.scope, self._module(source).unknown_name

        def live_definition(name: str, span: Span, result: terms.Term | None) -> Definition:
            definition = Definition(name, span, entry.around(result))
            definition.is_live = True
            check_group([definition], False, scope, unknown_name)
            return definition

        if not entry.is_let:
            subject = live_definition(LAST_VALUE, entry.span, None)
            return subject, [subject]
        binder = with_constructors(entry.around(terms.Unit(entry.span)), scope)
        names = [Var(name.name, name.span) for name in bound_variables(patterns_over_children(binder)[-1])]
        subject = live_definition(LAST_VALUE, entry.span, tuple_of(names, entry.span))
        return subject, [live_definition(name.name, name.span, name) for name in names]

    def read_as(self, paths: Sequence[str], options: ReadOptions) -> None:
        """Set the options with which these files are read whenever they are loaded."""
        self._read_options = dict(
            zip(paths, read_options_per_file(list(map(self.disk.read, paths)), options), strict=True)
        )

    @guarded
    def load(self, path: str) -> EntryResult:
        """Add a file's definitions to the scope. Loading a file for a second time reloads all files."""
        if again := [step for step in self._files() if os.path.realpath(step.path) == os.path.realpath(path)]:
            return self._reload((*(step for step in self._files() if step not in again), *again))
        step = Loaded(path, self._read_options.get(path, ReadOptions()))
        self._failed_path = path if self.disk.has(path) else self._failed_path
        module, scope = step.read(self.disk), self._state.scope.copy()
        self._failed_path = None
        scope.include(without_prelude(module.scope))
        remarks = self._switch_scope(scope, step, module)
        return EntryResult(typings_of(module.definitions), warnings=module.warnings, remarks=remarks)

    def _files(self) -> list[Loaded]:
        """Return the loaded files, each once, in the order of their last loading."""
        return list(dict.fromkeys(step for step in self._state.history[::-1] if isinstance(step, Loaded)))[::-1]

    @guarded
    def reload(self) -> EntryResult:
        """Reload all files, or try again the one that failed if none has loaded."""
        return (
            self.load(self._failed_path)
            if self._failed_path and not self._files()
            else self._reload(tuple(self._files()))
        )

    def _reload(self, files: tuple[Loaded, ...]) -> EntryResult:
        """Replay the history with `files` loaded last, so that their definitions win. Live values stay as they are."""
        state = self._state
        if not files and not any(isinstance(step, Entered) and step.reads_files for step in state.history):
            raise error("usage", "no file has been loaded yet", help="use `:load FILE`")
        ends_with_files = state.history[len(state.history) - len(files) :] == files
        history = state.history if ends_with_files else state.history + files
        replay, added = Replay.of(history, self.disk), without_prelude(state.scope).definitions
        replay.scope.definitions |= {name: definition for name, definition in added.items() if definition.is_live}
        modules = replay.files.values()
        result = EntryResult(
            typings_of(definition for module in modules for definition in module.definitions),
            warnings=[warning for module in modules for warning in module.warnings],
            remarks=replay.changes_since(state.scope, state.claims),
        )
        self._state = evolve(state, scope=replay.scope, claims=replay.claims, history=history, files=replay.files)
        return result

    @guarded
    def look_at(self, source: Source) -> Term:
        """A term that runs on a copy of the quantum state, and consumes nothing."""
        module = self._module(source)
        subject = module.subject(source)
        state = self._state
        setting = Setting(
            self.limits, state.memory, state.next_wire, frozenset(wires_of(self._state.linear_uses(subject)))
        )
        return Term(
            subject, evolve(module, claims=list(self._state.claims.values())), self.limits, None, setting
        ).with_length(self.length)

    def live(self) -> EntryResult:
        """Every live value, and the whole quantum state."""
        return self._state.result_for(self._state.live())

    def _module(self, source: Source) -> CheckedModule:
        return CheckedModule(source, Translation([]), self._state.scope)

    def _declare(self, source: Source) -> EntryResult:
        """Add the definitions, imports and claims of an entry, and verify the claims.

        None of them may mention a linear live value, since they can run more than once.
        """
        module = (loader := Loader(disk=self.disk)).load(source, "", self._state.scope.copy())
        if module.diagnostics:
            raise QLambdaError(module.diagnostics)
        for definition in module.definitions:
            if definition.body and (uses := self._state.linear_uses(definition)):
                used, span = next(iter(uses.items()))
                message = f"a `def` runs again at each use, so it cannot hold the live value `{used.name}`"
                raise error(
                    "not-closed",
                    message,
                    span,
                    help=f"write `let {definition.name} ...`, or take `{used.name}` as an argument",
                )
        for used, span in (
            use for claim in module.claims for part in claim.parts for use in self._state.linear_uses(part).items()
        ):
            message = f"a claim is about all runs, so it cannot hold the live value `{used.name}`"
            raise error("not-closed", message, span, help=f"take `{used.name}` as an argument")
        verdicts = self.verify(module.claims) if module.claims else ()
        subjects = [*module.definitions, *(part for claim in module.claims for part in claim.parts)]
        live = {
            used.name: used
            for subject in subjects
            if subject.body
            for used, _ in subject.analysis.uses.values()
            if used.is_live
        }
        imported = {name: ", ".join([*exports.aliases, *exports.definitions]) for name, exports in module.imported}
        remarks = [f"imported from {name}: {names or 'nothing'}" for name, names in imported.items()]
        remarks += self._switch_scope(module.scope, Entered(source, live, bool(loader.files)), module)
        return EntryResult(typings_of(module.definitions), warnings=module.warnings, verdicts=verdicts, remarks=remarks)

    def claims_named(self, names: Sequence[str]) -> list[CheckedClaim]:
        """Look up claims by name. An unknown name is a usage error."""
        claims = self._state.claims
        if missing := next((name for name in names if name not in claims), None):
            advice = did_you_mean(missing, claims) or f"there are {quoted_names(list(claims)) or 'none yet'}"
            raise error("usage", f"there is no claim `{abridge(missing)}`", help=advice)
        return [claims[name] for name in names]

    @guarded
    def verify(self, claims: Iterable[CheckedClaim] = ()) -> list["Verdict"]:
        """Verify these claims, or if none is given, all that were entered or loaded."""
        from qlambda.api.claims import verify_claim

        known = list(self._state.claims.values())
        wanted = list(claims) or known
        known += [claim for claim in wanted if claim not in known]
        return [verify_claim(claim, self.limits, DEFAULT_TIMEOUT, known[: known.index(claim)]) for claim in wanted]

    def _switch_scope(self, scope: Scope, step: Loaded | Entered, module: CheckedModule) -> list[str]:
        """Switch to a new scope and record the step, dropping the qubits of any live value that is now shadowed.

        It returns remarks on those qubits, and on what still uses a shadowed definition.
        """
        state, new = self._state, claims_by_name(module.claims)
        files = state.files | {step: module} if isinstance(step, Loaded) else state.files
        remarks = stale_use_remarks(
            state.scope, scope, {name: claim for name, claim in state.claims.items() if name not in new}
        )
        memory = state.memory.copy()
        shadowed = [value for value in state.live() if scope.definitions[value.name] is not value and wires_of([value])]
        memory.drop(wires_of(shadowed))
        remarks += [
            f"note: `{value.name}` has a new meaning, so the qubits that it held are dropped" for value in shadowed
        ]
        self._state = evolve(
            state, scope=scope, memory=memory, history=(*state.history, step), files=files, claims=state.claims | new
        )
        return remarks

    def _bind(
        self, subject: Definition, bound: list[Definition], uses: dict[Definition, Span], is_term: bool
    ) -> EntryResult:
        """Run a term, consume the live values in `uses`, and bind the components of its value to `bound`.

        Qubits that neither the result nor another live value holds are dropped.
        """
        state = self._state
        scope = state.scope.copy()
        scope.add(bound)
        kept = wires_of(live for live in state.live() if live not in uses and scope.definitions[live.name] is live)
        run, machine, value = run_keeping_phase(
            lambda: (machine_for(subject, self.limits, next_wire=state.next_wire), state.memory.copy()),
            self.peek_seed(),
            self.on_dump,
            kept,
        )
        for definition in bound[:-1]:
            first, value = value
            hold(definition, first)
        if bound:
            hold(bound[-1], value)
        after = evolve(
            state,
            scope=scope,
            memory=run.memory,
            next_wire=machine.next_wire,
            consumed=state.consumed | uses,
            draws=state.draws + 1,
        )
        result = after.result_for(bound, is_term)._replace(remarks=stale_use_remarks(state.scope, scope, state.claims))
        self._state = after
        return result
