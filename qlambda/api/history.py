"""The history of a REPL, which `:reload` replays, and the dependencies between its definitions."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from attrs import define, field

from qlambda.base.decoding import Disk
from qlambda.base.diagnostics import Diagnostic, QLambdaError
from qlambda.base.source import NOWHERE, Source
from qlambda.checker.definitions import Definition
from qlambda.checker.dependencies import users_of
from qlambda.checker.scope import Scope
from qlambda.frontends.translation import ReadOptions
from qlambda.modules.checked import CheckedModule
from qlambda.modules.claims import CheckedClaim
from qlambda.modules.loader import Loader
from qlambda.modules.prelude import base_scope
from qlambda.syntax.types import ARROW, DataType


class Loaded(NamedTuple):
    """A step of the history that loaded a file."""

    path: str
    options: ReadOptions

    def read(self, disk: Disk) -> CheckedModule:
        """Read and check the file as it is now. It raises if the file has errors."""
        module = Loader(disk=disk).load(disk.read(self.path), os.path.dirname(self.path), options=self.options)
        if module.diagnostics:
            raise QLambdaError(module.diagnostics)
        return module


class Entered(NamedTuple):
    """A step of the history that entered declarations."""

    source: Source
    live: Mapping[str, Definition]
    """The live values that the entry mentions. A replay uses them as they are, and never computes them again."""
    reads_files: bool


def without_prelude(scope: Scope) -> Scope:
    """Return the scope without the definitions that it inherits from the prelude."""
    inherited = base_scope().definitions
    added = {
        name: definition for name, definition in scope.definitions.items() if inherited.get(name) is not definition
    }
    return Scope(added, scope.aliases, scope.has_data)


def claims_by_name(claims: Iterable[CheckedClaim]) -> dict[str, CheckedClaim]:
    return {claim.written.name.name: claim for claim in claims}


def _is_about_a_file(diagnostic: Diagnostic, entry: Source) -> bool:
    return diagnostic.span.source is not entry or diagnostic.code in ("missing-module", "unreadable")


@define
class Replay:
    """A history, checked again with the files as they are now. It has no live values."""

    scope: Scope = field(factory=base_scope)
    claims: dict[str, CheckedClaim] = field(factory=dict)
    files: dict[Loaded, CheckedModule] = field(factory=dict)
    entries: set[Source] = field(factory=set)
    refusals: list[Diagnostic] = field(factory=list)
    """The errors of entries that no longer check. Those stay in the history, and come back once the file is fixed."""

    @staticmethod
    def of(history: Sequence[Loaded | Entered], disk: Disk) -> "Replay":
        """Replay a history. An error in a file is raised, and one in an entry is recorded in `refusals`."""
        replay = Replay()
        for step in history:
            if isinstance(step, Loaded):
                module = replay.files[step] = replay.files.get(step) or step.read(disk)
                replay.scope.include(without_prelude(module.scope))
            else:
                replay.scope.definitions.update(step.live)
                module = Loader(helps=False, disk=disk).load(step.source, "", replay.scope)
                if file_errors := [error for error in module.diagnostics if _is_about_a_file(error, step.source)]:
                    raise QLambdaError(file_errors)
                replay.entries.add(step.source)
                replay.refusals += module.diagnostics
            replay.claims |= claims_by_name(
                claim for claim in module.claims if not any(part.failed for part in claim.parts)
            )
        added = without_prelude(replay.scope).definitions
        replay.scope.definitions = base_scope().definitions
        replay.scope.definitions |= {
            name: definition for name, definition in added.items() if not (definition.is_live or definition.failed)
        }
        return replay

    def changes_since(self, scope: Scope, claims: Mapping[str, CheckedClaim]) -> list[str]:
        """Return remarks on how the replay differs from the old `scope` and `claims`.

        They say what was forgotten, rebuilt, replaced or hidden, what still uses an old definition, and which entries
        no longer check.
        """

        def is_from_a_file(definition: Definition) -> bool:
            source = definition.span.source
            return not (definition.is_live or source in self.entries or source.is_library or source is NOWHERE.source)

        old, new = (without_prelude(version).definitions for version in (scope, self.scope))
        entered = {name: claim for name, claim in self.claims.items() if claim.written.name.span.source in self.entries}
        users = dependants(self.scope, entered, is_from_a_file)
        gone = [name for name in old if name not in new] + [
            f"claim {name}" for name in claims if name not in self.claims
        ]
        names_by_remark = {
            "forgot {}": gone,
            "rebuilt {}": [name for name in users if name not in new or new[name].span.source in self.entries],
            "note: a live value is not computed again, so the old definitions stay in {}": [
                name for name in users if name in new and new[name].is_live
            ],
        }
        in_files = dict.fromkeys(definition.name for module in self.files.values() for definition in module.definitions)
        replaced = [name for name in in_files if name in old and old[name].span.source in self.entries]
        names_by_remark["note: a file's definition takes the place of your {}"] = replaced
        names_by_remark["note: a file's definition is hidden by your live {}"] = [
            name for name in in_files if new[name].is_live
        ]
        remarks = [template.format(quoted_names(names)) for template, names in names_by_remark.items() if names]
        for name in replaced:
            remarks += _stale_use_remark(_users_of_shadowed(name, self.scope, entered), name)
        remarks += _stale_type_remarks(scope, self.scope)
        remarks += [f"note: {refusal.file} no longer checks: {refusal.message}" for refusal in self.refusals]
        return remarks if remarks or in_files else ["reloaded"]


def dependants(scope: Scope, claims: Mapping[str, CheckedClaim], is_wanted: Callable[[Definition], bool]) -> list[str]:
    """Name the user's definitions, claims and live functions that use a wanted definition, directly or not."""
    roots = {
        name: [definition] for name, definition in without_prelude(scope).definitions.items() if _may_call(definition)
    }
    roots |= {f"claim {name}": list(claim.parts) for name, claim in claims.items()}
    reached = set(users_of(is_wanted, (part for parts in roots.values() for part in parts), _may_call))
    return [name for name, parts in roots.items() if not reached.isdisjoint(parts)]


def _may_call(definition: Definition) -> bool:
    """Whether to follow a definition's uses of others: not into the library, nor into live data.

    A live value has been computed, so it calls nothing unless it holds a function.
    """
    is_data = definition.is_live and all(node.head != ARROW for node in definition.scheme.nodes)
    return definition.body is not None and not (is_data or definition.span.source.is_library)


def stale_use_remarks(before: Scope, after: Scope, claims: Mapping[str, CheckedClaim]) -> list[str]:
    """Return a remark for each redefined name whose old definition is still in use."""
    remarks, new = [], without_prelude(after).definitions
    for name, definition in new.items():
        if (old := before.definitions.get(name, definition)) is not definition and not old.is_linear:
            users = _users_of_shadowed(name, after, claims)
            remarks += _stale_use_remark(
                [user for user in users if new.get(user) is before.definitions.get(user)], name
            )
    return remarks + _stale_type_remarks(before, after)


def _users_of_shadowed(name: str, scope: Scope, claims: Mapping[str, CheckedClaim]) -> list[str]:
    """Name all that use a definition of `name` other than the one in scope.

    Definitions are compared by their text and position, since a file that is read twice gives the same one twice.
    """

    def origin(definition: Definition) -> object:
        return definition.span.source.name, definition.span.source.text, definition.span.start

    present = origin(scope.definitions[name])
    return dependants(scope, claims, lambda used: used.name == name and not used.is_linear and origin(used) != present)


def _stale_type_remarks(before: Scope, after: Scope) -> list[str]:
    """Return a remark for each redeclared data type that the types of some definitions still mention."""
    remarks = []
    for name, old in before.aliases.items():
        if old and (new := after.aliases.get(name)) and isinstance(old.head, DataType) and new.head != old.head:
            definitions = {
                user: definition
                for user, definition in without_prelude(after).definitions.items()
                if definition.constructor is None
            }
            users = [
                user
                for user, definition in definitions.items()
                if old.head in (node.head for node in definition.scheme.nodes)
            ]
            remarks += _stale_use_remark(users, name)
    return remarks


def _stale_use_remark(users: Sequence[str], name: str) -> list[str]:
    if not users:
        return []
    verb, pronoun = ("uses", "it") if len(users) == 1 else ("use", "them")
    return [f"note: {quoted_names(users)} still {verb} the old `{name}`; enter {pronoun} again to change that"]


def quoted_names(names: Sequence[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
