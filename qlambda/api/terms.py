"""`Module` and `Term`: the Python interface, which the console uses too.

NumPy is imported inside the methods that need it, so that checking a program never loads it.
"""

import operator
import os
from collections import Counter
from collections.abc import Callable, Iterator
from functools import wraps
from numbers import Real
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from qlambda.base.decoding import read_file, read_text
from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.limits import DEFAULT_MAX_STEPS, DEFAULT_TOLERANCE, Limits, default_max_memory
from qlambda.base.source import Source
from qlambda.checker.scope import Definition
from qlambda.frontends.languages import SUFFIXES, suffix_of
from qlambda.modules.loader import CheckedModule, Loader, Recipe
from qlambda.syntax.types import Type

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qlambda.api.denotations import Denotation, Matrices
    from qlambda.api.results import Distribution, Run, Step
    from qlambda.circuits.counting import Resources
    from qlambda.circuits.statements import Circuit
    from qlambda.denotation.equivalence import Equivalence
    from qlambda.denotation.instances import Instance
    from qlambda.denotation.preconditions import Precondition
    from qlambda.walks.setting import Setting

P = ParamSpec("P")
R = TypeVar("R")


def guarded(function: Callable[P, R]) -> Callable[P, R]:
    """Running out of Python's own memory or stack is a failure like any other."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            return function(*arguments, **keywords)
        except MemoryError:
            failure = error("memory-limit", "the machine ran out of memory", help="a lower --max-memory stops sooner")
        except RecursionError:
            failure = error("nesting-limit", "the program is nested too deeply for this operation")
        raise failure

    return call


def _whole_number(value: object, name: str, least: int | None = None) -> int:
    try:
        number = operator.index(value)  # type: ignore[arg-type]
    except TypeError:
        raise error("usage", f"{name} must be a whole number, and is {value!r}") from None
    if least is not None and not least <= number < 2**63:
        raise error("usage", f"{name} must be from {least} to 2^63 - 1, and is {number}")
    return number


def _seed(seed: int | None) -> int | None:
    return None if seed is None else _whole_number(seed, "the seed")


def _tolerance(tolerance: float) -> float:
    if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise error("usage", f"the tolerance must be above 0 and below 1, and is {tolerance!r}")
    return float(tolerance)


def _limits(max_steps: int, max_memory: int | None) -> Limits:
    memory = default_max_memory() if max_memory is None else _whole_number(max_memory, "max_memory", 1)
    return Limits(_whole_number(max_steps, "max_steps", 1), memory)


def _text(text: str, name: str) -> Source:
    if not isinstance(text, str):
        raise error("usage", f"source text must be a str, and is {type(text).__name__}")
    return read_text(name, text)


def load(
    path: str | os.PathLike[str], *, max_steps: int = DEFAULT_MAX_STEPS, max_memory: int | None = None
) -> "Module":
    """Read and check a file; its ending names its language. The limits hold for every term of the module."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise error("usage", f"a path must be a str or a Path, and is {type(path).__name__}")
    name = os.fsdecode(path)
    return Module(read_file(name), os.path.dirname(name), _limits(max_steps, max_memory))._accepted()


def loads(
    text: str, *, language: str = "qlam", max_steps: int = DEFAULT_MAX_STEPS, max_memory: int | None = None
) -> "Module":
    """Check source text. Its imports are looked for in the current folder."""
    if f".{language}" not in SUFFIXES:
        raise error(
            "usage", f"there is no language {language!r}", help="there are " + ", ".join(s[1:] for s in SUFFIXES)
        )
    source = _text(text, "<string>" if language == "qlam" else f"<string>.{language}")
    return Module(source, "", _limits(max_steps, max_memory))._accepted()


def term(text: str, *, max_steps: int = DEFAULT_MAX_STEPS, max_memory: int | None = None) -> "Term":
    """Check a term that needs only the prelude."""
    return loads("", max_steps=max_steps, max_memory=max_memory).term(text)


class Module:
    """A checked file. `load` and `loads` make one."""

    @guarded
    def __init__(self, source: Source, folder: str, limits: Limits) -> None:
        self._loader = Loader()
        self._checked: CheckedModule = self._loader.load(source, folder)
        self._folder = folder
        self._limits = limits

    def _accepted(self) -> "Module":
        if self._checked.diagnostics:
            raise QLambdaError(self._checked.diagnostics)
        return self

    @property
    def types(self) -> dict[str, Type]:
        """The type of each definition."""
        return {definition.name: definition.type for definition in self._checked.definitions}

    def term(self, text: str | None = None) -> "Term":
        """A term with the module's definitions in scope, or else its `main`."""
        return self._term(None if text is None else _text(text, "<term>"))

    @guarded
    def _term(self, source: Source | None) -> "Term":
        own, files = (self._checked.source, tuple((path, file.text) for path, file in self._loader.files.items()))
        recipe = Recipe(own.name, own.text, self._folder, files, source.text if source else None)
        return Term(self._checked.subject(source), self._checked, self._limits, recipe)

    @guarded
    def translate(self) -> str:
        """The module as `.qlam` text."""
        from qlambda.syntax.printer import show_program

        translation = self._checked.translation
        return self._checked.source.text if translation.is_core else show_program(translation.declarations)

    def __repr__(self) -> str:
        return f"<module {self._checked.source.name}>"


class Term:
    """A checked term. `term` and `Module.term` make one."""

    def __init__(
        self,
        definition: Definition,
        module: CheckedModule,
        limits: Limits,
        recipe: Recipe | None,
        setting: "Setting | None" = None,
    ) -> None:
        self._definition = definition
        self._module = module
        self._limits = limits
        self._recipe = recipe
        self._live_setting = setting

    @property
    def _setting(self) -> "Setting":
        from qlambda.walks.setting import Setting

        return self._live_setting or Setting(self._limits)

    @property
    def type(self) -> Type:
        """`str` gives its printed form."""
        return self._definition.type

    @guarded
    def run(self, seed: int | None = None) -> "Run":
        """One run. A qubit that is dropped while entangled is measured, so that the state stays pure."""
        from qlambda.api.runs import run_once

        return run_once(self._definition, self._setting, _seed(seed))

    @guarded
    def sample(self, shots: int, seed: int | None = None, *, executor: "Executor | None" = None) -> Counter[str]:
        """How often each value comes. A seed gives the same counts with any executor, or none."""
        from qlambda.api.runs import sample

        return sample(
            self._definition,
            self._setting,
            _whole_number(shots, "the number of shots", 0),
            _seed(seed),
            executor,
            self._recipe,
        )

    @guarded
    def distribution(self, tolerance: float = DEFAULT_TOLERANCE, *, states: bool = False) -> "Distribution":
        """The exact probability of each value, and with `states` of each value with its pure state."""
        from qlambda.api.runs import distribution

        return distribution(self._definition, self._setting, _tolerance(tolerance), states)

    def steps(self, seed: int | None = None) -> Iterator["Step"]:
        """The configurations `[Q, L, M]` of one run, from the term to its value."""
        from qlambda.api.runs import steps
        from qlambda.modules.linking import linked

        return steps(linked(self._definition), self._setting, _seed(seed))

    @guarded
    def denote(self, tolerance: float = DEFAULT_TOLERANCE) -> "Denotation":
        from qlambda.api.denotations import denote

        return denote(self._definition, self._setting, _tolerance(tolerance))

    def equiv(self, other: "Term | str", tolerance: float = DEFAULT_TOLERANCE) -> "Equivalence":
        """Whether two terms have one denotation. The result is true only if they are shown to."""
        return self._equiv(other, tolerance)[0]

    @guarded
    def _equiv(self, other: "Term | str", tolerance: float) -> tuple["Equivalence", "Instance"]:
        from qlambda.api.denotations import equivalence

        other = self._beside(other)
        by_wires = any(
            suffix_of(each._module.source) == ".qasm" and each._definition in each._module.definitions
            for each in (self, other)
        )
        return equivalence(
            self._definition, other._definition, (self._setting, other._setting), _tolerance(tolerance), by_wires
        )

    def wp(
        self,
        post: "Term | str | Matrices",
        pre: "Term | str | Matrices | None" = None,
        *,
        liberal: bool = False,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> "Precondition":
        """The weakest precondition of `post`, and with `pre` whether the Hoare triple holds.

        A predicate is a term of type `A -o bit`, a matrix, or a matrix for each classical value.
        """
        return self._wp(post, pre, liberal, tolerance)[0]

    @guarded
    def _wp(
        self, post: "Term | str | Matrices", pre: "Term | str | Matrices | None", liberal: bool, tolerance: float
    ) -> tuple["Precondition", "Instance"]:
        from qlambda.api.denotations import precondition

        def test(given: "Term | str | Matrices") -> "Definition | Matrices":
            return self._beside(given)._definition if isinstance(given, Term | str) else given

        return precondition(
            self._definition,
            test(post),
            None if pre is None else test(pre),
            liberal,
            self._setting,
            _tolerance(tolerance),
        )

    def _beside(self, other: "Term | str") -> "Term":
        if isinstance(other, Term):
            return other
        return Term(self._module.subject(_text(other, "<term>")), self._module, self._limits, None)

    @guarded
    def _circuit(self, with_tables: bool = False) -> tuple["Instance", "Circuit"]:
        from qlambda.circuits.subjects import circuit_of
        from qlambda.denotation.instances import instances, open_skeleton

        if self._setting.reachable:
            raise error(
                "no-circuit",
                "a circuit cannot start from a live qubit",
                self._definition.span,
                help="take the qubit as an argument",
            )
        (instance,) = instances([(self._definition, open_skeleton(self._definition))])
        return instance, circuit_of(instance, self._limits, with_tables)

    def count(self) -> "Resources":
        """Qubits, depth and gates, in the worst case. Nothing is simulated."""
        from qlambda.circuits.counting import count

        return count(self._circuit()[1])

    @guarded
    def draw(self, *, svg: bool = False) -> str:
        """The circuit as text, or as an SVG picture."""
        from qlambda.views.circuits import drawn
        from qlambda.views.style import Style

        return drawn(self._circuit()[1], None if svg else Style(unicode=True))

    @guarded
    def export(self) -> str:
        """The circuit as OpenQASM 3."""
        from qlambda.circuits.export import to_openqasm
        from qlambda.circuits.subjects import require_exportable

        instance, circuit = self._circuit(with_tables=True)
        require_exportable(instance, circuit)
        return to_openqasm(circuit)

    def __repr__(self) -> str:
        return f"<term : {self.type}>"

    def _repr_latex_(self) -> str:
        from qlambda.views.latex import display, math_type

        return display([math_type(self.type)])
