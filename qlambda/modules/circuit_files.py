"""Finds the OpenQASM file or the MCdata pattern that a definition was translated from.

Commands such as `export` and `draw` need another `View` of an OpenQASM file than the one that is run. Those views are
lowered and checked here.
"""

from collections.abc import Sequence
from typing import Any

from attrs import evolve, frozen

from qlambda.base.collector import building_from
from qlambda.base.diagnostics import Diagnostic, QLambdaError
from qlambda.base.source import Source
from qlambda.checker.definitions import Definition
from qlambda.frontends.translation import ReadOptions, Translation, View, Wiring
from qlambda.modules.checked import CheckedModule, declare
from qlambda.quantum.marks import Detail
from qlambda.syntax.declarations import Def
from qlambda.syntax.substitution import copied
from qlambda.syntax.terms import Var

_FILE_KEY, _PATTERN_KEY = "circuit file", "pattern"


class _Views:
    """A cache of the views of one translated file. Each view is lowered and checked on first use."""

    def __init__(self, module: CheckedModule) -> None:
        self.source: Source = module.source
        self.translation: Translation = module.translation
        self.scope = module.scope.copy()  # A copy, because the REPL goes on adding to the module's scope.
        self.shared_names = set(module.exports.definitions) - {"main"}
        """The names of the definitions that all views share: the file's gates, and the library gates that it uses."""
        self.files: dict[View, CircuitFile] = {}

    def __getitem__(self, view: View) -> "CircuitFile":
        if view not in self.files:
            with building_from(len(self.source.text)):
                self._lower_and_check(view)
        return self.files[view]

    def _lower_and_check(self, view: View) -> None:
        """Lower the translation for `view`, check the definitions that views do not share, and cache the result."""
        assert self.translation.lower_again is not None
        lowered = evolve(self.translation.lower_again(view), language=self.translation.language)
        module = CheckedModule(self.source, lowered, self.scope.copy())
        for definition in lowered.declarations:
            assert isinstance(definition, Def)
            (name,), (body,) = definition.names, definition.bodies
            if name.name not in self.shared_names:
                declare(evolve(definition, bodies=(copied(body),)), module)
        module.finish_postponed()
        if module.diagnostics:
            raise QLambdaError(module.diagnostics)
        self.add(view, module)

    def add(self, view: View, module: CheckedModule) -> None:
        """Cache the `main` of a checked module as the given view, and link that definition back to its file."""
        main, translation = module.exports.definitions["main"], module.translation
        assert translation.wiring is not None
        self.files[view] = main.cache[_FILE_KEY] = CircuitFile(
            main, view, translation.wiring, translation.warnings, translation.has_sequences, self
        )


@frozen
class CircuitFile:
    """One view of an OpenQASM file, as a checked `main`."""

    main: Definition
    view: View
    wiring: Wiring
    warnings: Sequence[Diagnostic]
    has_sequences: bool
    _views: _Views

    def viewed(self, **changes: Any) -> "CircuitFile":
        """Return another view of the same file, in which the given fields of `View` are changed."""
        view = evolve(self.view, **changes)
        return self if view == self.view else self._views[view]


def remember_file(module: CheckedModule, options: ReadOptions) -> None:
    """Link a translated module's `main` to its source, for `file_behind` and `pattern_behind` to find."""
    if module.translation.pattern and not module.diagnostics:
        module.exports.definitions["main"].cache[_PATTERN_KEY] = module.translation.pattern
    if module.translation.wiring and not module.diagnostics:
        _Views(module).add(options.view, module)


def lacks_detail(definition: Definition) -> bool:
    """Whether a definition is the `main` of an OpenQASM file in a view without wires or labels."""
    file: CircuitFile | None = definition.cache.get(_FILE_KEY)
    return file is not None and file.view.detail in (Detail.MEANING, Detail.TERMS)


def in_detail(definition: Definition, detail: Detail) -> Definition:
    """Return the view at level `detail` of an OpenQASM file's `main`. Any other definition is returned as it is."""
    file: CircuitFile | None = definition.cache.get(_FILE_KEY)
    if file is None or (detail is Detail.TERMS and not file.has_sequences):
        return definition
    return file.viewed(detail=detail).main


def as_terms(definition: Definition) -> Definition:
    """Return a definition with the same meaning that uses no gate sequence."""
    return in_detail(definition, Detail.TERMS)


def _cached_through_aliases(definition: Definition, key: str) -> Any:
    """Look up `key` in a definition's cache, following definitions of the form `def a = b`."""
    while (
        key not in definition.cache and isinstance(definition.body, Var) and definition.body in definition.analysis.uses
    ):
        definition, _ = definition.analysis.uses[definition.body]
    return definition.cache.get(key)


def file_behind(definition: Definition) -> CircuitFile | None:
    """Return the OpenQASM file whose `main` this definition is, or is an alias of. Return None if there is none."""
    file: CircuitFile | None = _cached_through_aliases(definition, _FILE_KEY)
    return file


def pattern_behind(definition: Definition) -> Any:
    """Return the MCdata pattern whose `main` this definition is, or is an alias of. Return None if there is none."""
    return _cached_through_aliases(definition, _PATTERN_KEY)
