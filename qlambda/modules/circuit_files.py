"""The OpenQASM file behind a definition, which some questions must read again in another way."""

from collections.abc import Callable, Sequence

from attrs import evolve, frozen

from qlambda.base.diagnostics import Diagnostic, QLambdaError
from qlambda.checker.definitions import Definition
from qlambda.frontends.translation import Reading, Wiring
from qlambda.modules.checked import CheckedModule
from qlambda.syntax.terms import Var

_KEY = "circuit file"


@frozen
class CircuitFile:
    main: Definition
    reading: Reading
    wiring: Wiring
    warnings: Sequence[Diagnostic]
    _load: Callable[[Reading], CheckedModule]

    def reread(self, **changes: object) -> "CircuitFile":
        reading = evolve(self.reading, **changes)  # type: ignore[arg-type]
        if reading == self.reading:
            return self
        if reading not in self.main.cache:
            module = self._load(reading)
            if module.diagnostics:
                raise QLambdaError(module.diagnostics)
            self.main.cache[reading] = module.exports.definitions["main"].cache[_KEY]
        found: CircuitFile = self.main.cache[reading]
        return found


def remember_file(module: CheckedModule, reading: Reading, load: Callable[[Reading], CheckedModule]) -> None:
    if module.translation.wiring and not module.diagnostics:
        main = module.exports.definitions["main"]
        main.cache[_KEY] = CircuitFile(main, reading, module.translation.wiring, module.warnings, load)


def file_behind(definition: Definition) -> CircuitFile | None:
    """If the definition is the `main` of such a file, or just another name for it."""
    while (
        _KEY not in definition.cache and isinstance(definition.body, Var) and definition.body in definition.shapes.uses
    ):
        definition = definition.shapes.uses[definition.body][0]
    return definition.cache.get(_KEY)
