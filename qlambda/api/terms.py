"""`Term`: all that can be asked about a checked term.

NumPy is imported inside the methods that need it, so that checking a program never loads it.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from attrs import evolve

from qlambda.api.arguments import (
    guarded,
    refuse_qiskit_circuit,
    source_of,
    valid_layout,
    valid_method,
    valid_names,
    valid_noise,
    valid_questions,
    valid_seed,
    valid_timeout,
    valid_tolerance,
    valid_up_to,
    whole_number,
)
from qlambda.api.typings import Typing, typings_of
from qlambda.base.diagnostics import Diagnostic, QLambdaError, error
from qlambda.base.limits import (
    AUTO,
    DEFAULT_DECODE_SHOTS,
    DEFAULT_TIMEOUT,
    DEFAULT_TOLERANCE,
    HARDWARE_MODELS,
    OPENQASM,
    Limits,
)
from qlambda.base.source import Source
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import open_skeleton
from qlambda.modules.calls import applied, plain
from qlambda.modules.checked import CheckedModule
from qlambda.modules.circuit_files import as_terms, file_behind
from qlambda.modules.recipes import Recipe
from qlambda.quantum.marks import Detail
from qlambda.syntax.types import Type

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qlambda.api.circuits import CircuitSource
    from qlambda.api.denotations import Denotation
    from qlambda.api.expectations import Expectation
    from qlambda.api.optimisations import Optimisation
    from qlambda.api.patterns import ProvedPattern
    from qlambda.api.runs import Distribution, Run
    from qlambda.api.traces import Step
    from qlambda.checker.derivation import Derivation
    from qlambda.circuits.counting import Resources
    from qlambda.denotation.equivalence import Equivalence
    from qlambda.denotation.maps import Matrices
    from qlambda.denotation.preconditions import Precondition
    from qlambda.denotation.relations import Relation
    from qlambda.patterns.pattern import Pattern
    from qlambda.qec.rates import LogicalErrorRate
    from qlambda.simulation.dumps import DumpListener
    from qlambda.simulation.setting import Setting
    from qlambda.views.circuits import Drawing
    from qlambda.views.games import Game, Play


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
        self._qiskit_parameters: Sequence[Any] = ()
        """Qiskit's own objects for the reals that the term takes, if it came from a Qiskit circuit."""

    @property
    def _setting(self) -> "Setting":
        """Where the term starts: in the REPL's quantum state, or with no qubits."""
        from qlambda.simulation.setting import Setting

        return self._live_setting or Setting(self._limits)

    @property
    def _length(self) -> int | None:
        """The length of every list in the term's input, if it has been given one."""
        return self._live_setting.length if self._live_setting else None

    def with_length(self, length: int | None) -> "Term":
        """The same term, with this many elements in every list of its input."""
        if length is None:
            return self
        setting = evolve(self._setting, length=whole_number(length, "the length", 0))
        return Term(self._definition, self._module, self._limits, self._recipe, setting)

    def with_qiskit_parameters(self, parameters: Sequence[Any]) -> "Term":
        """The same term, for which `to_qiskit` uses these `Parameter` objects."""
        term = copy(self)
        term._qiskit_parameters = parameters
        return term

    @guarded
    def __call__(self, *arguments: object) -> "Term":
        """Apply the term to numbers, tuples, lists and other terms. Nothing is parsed or compiled again."""
        recipes: list[Recipe | None] = [self._recipe]
        lengths = [self._length]

        def definition(value: object) -> Definition:
            refuse_qiskit_circuit(value)
            if not isinstance(value, Term):
                advice = "make a term of text with `qlambda.term` or `module.term`" if isinstance(value, str) else ""
                message = f"an argument is a number, a tuple, a list or a term, and this is {type(value).__name__}"
                raise error("usage", message, help=advice)
            recipes.append(value._recipe)
            lengths.append(value._length)
            return value._definition

        subject = applied(self._definition, [plain(argument, definition) for argument in arguments])
        recipe = None
        if self._recipe and all(recipes):
            sent = [plain(argument, attrgetter("_recipe")) for argument in arguments]
            recipe = evolve(self._recipe, arguments=(*self._recipe.arguments, *sent))
        length = next((length for length in lengths if length is not None), None)
        term = Term(subject, self._module, self._limits, recipe).with_length(length)
        return term.with_qiskit_parameters(self._qiskit_parameters[len(arguments) :])

    @property
    def type(self) -> Type:
        """The term's type. `str` gives its printed form."""
        return self._definition.type

    @cached_property
    def warnings(self) -> list[Diagnostic]:
        """The warnings about the term's own text. Those about a module's definitions belong to the module."""
        return self._module.warnings_about(self._definition)

    def typing(self, name: str) -> Typing:
        """Pair `name` with the term's type, or with None if the term uses a definition that has an error."""
        return typings_of([self._definition])[0]._replace(name=name)

    @guarded
    def derivation(self) -> "Derivation":
        from qlambda.checker.derivation import derive

        return derive(as_terms(self._definition))

    def run(self, seed: int | None = None) -> "Run":
        """Run the term once. A qubit that is dropped while entangled is measured, so that the state stays pure."""
        return self.run_showing_dumps(seed, lambda dump: None)

    @guarded
    def run_showing_dumps(self, seed: int | None, on_dump: "DumpListener") -> "Run":
        from qlambda.api.runs import run_once

        return run_once(self._definition, self._setting, valid_seed(seed), on_dump)

    @guarded
    def sample(self, shots: int, seed: int | None = None, *, executor: "Executor | None" = None) -> Counter[str]:
        """Run the term `shots` times, and count each value. A seed gives the same counts with any executor, or none."""
        from qlambda.api.shots import sample

        return sample(
            self._definition,
            self._setting,
            whole_number(shots, "the number of shots", 0),
            valid_seed(seed),
            executor,
            self._recipe,
        )

    @guarded
    def distribution(self, tolerance: float = DEFAULT_TOLERANCE, *, states: bool = False) -> "Distribution":
        """The exact probability of each value, and with `states` of each value with its pure state."""
        from qlambda.api.runs import distribution

        return distribution(self._definition, self._setting, valid_tolerance(tolerance), states)

    @guarded
    def states_within(self, seconds: float) -> "Distribution | None":
        """Return the distribution with its pure states, or None if that exceeds `seconds` or a limit.

        There may be exponentially many more states than values.
        """
        from qlambda.api.runs import distribution
        from qlambda.base.deadlines import within

        def work(limits: Limits) -> "Distribution":
            return distribution(self._definition, evolve(self._setting, limits=limits), DEFAULT_TOLERANCE, True)

        try:
            return within(seconds, self._limits, work)
        except QLambdaError as failure:
            if failure.diagnostics[0].code not in ("memory-limit", "step-limit"):
                raise
        return None

    def expectation(self, observable: str | Mapping[str, float], tolerance: float = DEFAULT_TOLERANCE) -> float:
        """Return the expectation of a Pauli string such as `"ZZI"`, or of a weighted sum of such strings.

        The letters are for the result's qubits, from left to right.
        """
        return self.expectation_with_unfinished(observable, tolerance).value

    @guarded
    def expectation_with_unfinished(self, observable: str | Mapping[str, float], tolerance: float) -> "Expectation":
        from qlambda.api.expectations import expectation

        return expectation(self._definition, observable, self._setting, valid_tolerance(tolerance))

    def steps(self, seed: int | None = None) -> Iterator["Step"]:
        """The configurations `[Q, L, M]` of one run, from the term to its value."""
        from qlambda.api.traces import steps

        return steps(self._definition, self._setting, valid_seed(seed))

    def tree(self, tolerance: float = DEFAULT_TOLERANCE) -> Iterator["Step"]:
        """The configurations of every run, depth first."""
        from qlambda.api.traces import tree

        return tree(self._definition, self._setting, valid_tolerance(tolerance))

    def storable_steps(self, steps: Iterator["Step"]) -> Iterator["Step"]:
        """Pass on steps of this term, and raise early if they would not all fit the limits."""
        from qlambda.api.stored_traces import storable_steps

        return storable_steps(steps, self._definition, self._setting)

    @guarded
    def denote(self, tolerance: float = DEFAULT_TOLERANCE, *, length: int | None = None) -> "Denotation":
        """Return the term's density matrices, or for a function its completely positive map."""
        from qlambda.api.denotations import denote

        return denote(self._definition, self.with_length(length)._setting, valid_tolerance(tolerance))

    @guarded
    def denote_on(self, given: Source, tolerance: float = DEFAULT_TOLERANCE) -> "Denotation":
        """Apply this function's map to a density matrix `[[...]]`, or to the state that a term denotes."""
        from qlambda.api.denotations import denote_on, matrix_in

        state = matrix_in(given, may_be_a_list=self._setting.length is not None) or self._module.subject(given)
        return denote_on(self._definition, state, self._setting, valid_tolerance(tolerance))

    @guarded
    def equiv(
        self,
        other: "Term | str",
        tolerance: float = DEFAULT_TOLERANCE,
        *,
        length: int | None = None,
        method: str = AUTO,
        timeout: float = DEFAULT_TIMEOUT,
        context: bool = False,
        as_circuits: bool = False,
        steps: bool = False,
        layout: Iterable[int] | None = None,
        final_layout: Iterable[int] | None = None,
        up_to: float | None = None,
    ) -> "Equivalence":
        """Decide whether two terms have the same denotation. The result is true only if they are shown to.

        With `as_circuits`, two OpenQASM files are compared on all inputs, and on all bits and unmeasured qubits. With
        `steps`, the result has the steps of the proof by path sums. `layout` and `final_layout` give the physical qubit
        of each logical one in the second file. With `up_to`, the worst-case trace distance may be that large.
        """
        from qlambda.api.comparisons import compare_with_timeout

        second = self._as_term(other)
        length = next((each for each in (length, self._length, second._length) if each is not None), None)
        sides = self.with_length(length), second.with_length(length)
        return compare_with_timeout(
            [side._definition for side in sides],
            [side._setting for side in sides],
            valid_tolerance(tolerance),
            valid_method(method),
            valid_timeout(timeout),
            self._module if context else None,
            as_circuits,
            steps,
            self._module.claims,
            valid_layout(layout, final_layout),
            valid_up_to(up_to),
        )

    @guarded
    def wp(
        self,
        post: "Term | str | Matrices",
        pre: "Term | str | Matrices | None" = None,
        *,
        liberal: bool = False,
        tolerance: float = DEFAULT_TOLERANCE,
        length: int | None = None,
    ) -> "Precondition":
        """The weakest precondition of `post`, and with `pre` whether the Hoare triple holds.

        A predicate is a term of type `A -o bit`, a matrix, or a matrix for each classical value.
        """
        from qlambda.api.denotations import precondition

        def predicate(given: "Term | str | Matrices") -> "Definition | Matrices":
            refuse_qiskit_circuit(given)
            if not isinstance(given, Term | str):
                return given
            term = self._as_term(given)
            if term._setting.reachable:
                raise error("not-closed", "a predicate cannot use a live qubit")
            return term._definition

        return precondition(
            self._definition,
            predicate(post),
            None if pre is None else predicate(pre),
            liberal,
            self.with_length(length)._setting,
            valid_tolerance(tolerance),
        )

    @guarded
    def relation(self, *, length: int | None = None) -> "Relation":
        """The denotation in the relational model."""
        from qlambda.denotation.instances import instances, is_first_order
        from qlambda.denotation.relations import relation_of

        (instance,) = instances([(self._definition, open_skeleton(self._definition))])
        setting = self.with_length(length)._setting
        if not is_first_order(instance.skeleton, setting.length):
            message = f"a relation is for data, or a function from finite data to data, and this is `{self.type}`"
            advice = "give every list a length with `--length N`" if is_first_order(instance.skeleton, 0) else ""
            raise error("no-denotation", message, self._definition.span, help=advice)
        return relation_of(instance.definition, setting)

    @guarded
    def possibilities(self) -> "Relation":
        """Compute only as much of the relation as is needed to tell which values are possible."""
        from qlambda.denotation.relations import relation_of

        return relation_of(self._definition, self._setting, only_values=True)

    def play(
        self,
        ask: str | Iterable[str],
        input: "Term | str | Matrices | None" = None,  # noqa: A002 (a released name)
        *,
        fresh: bool = False,
        length: int | None = None,
    ) -> "list[Play]":
        """Return every play in which Opponent asks these questions of the result, one after another."""
        return list(self.with_length(length).game(ask, input, fresh).plays)

    @guarded
    def game(self, ask: str | Iterable[str], given: "Term | str | Source | Matrices | None", fresh: bool) -> "Game":
        """Return the plays of `play`, together with what is needed to print them."""
        from qlambda.api.denotations import matrix_in
        from qlambda.api.games import game
        from qlambda.simulation.setting import Setting

        refuse_qiskit_circuit(given)
        if isinstance(given, str | Source):
            source = source_of(given, "<input>")
            given = matrix_in(source, may_be_a_list=True) or Term(
                self._module.subject(source), self._module, self._limits, None
            )
        settings = self._setting, given._setting if isinstance(given, Term) else Setting(self._limits)
        state = given._definition if isinstance(given, Term) else given
        return game(self._definition, valid_questions(ask), state, fresh, self._module.scope, settings)

    def _as_term(self, other: "Term | str") -> "Term":
        """Return a term as it is, or check text in the scope of this term's module."""
        if isinstance(other, Term):
            return other
        return Term(self._module.subject(source_of(other, "<term>")), self._module, self._limits, None)

    def export_warnings(self) -> list[Diagnostic]:
        """Return the warnings that exporting an OpenQASM file adds to those of its module."""
        file = file_behind(self._definition)
        if file is None:
            return []
        exported = file.viewed(detail=Detail.WIRES, is_alone=True)
        return [warning for warning in exported.warnings if warning not in file.warnings]

    def _circuit_source(self, length: int | None = None) -> "CircuitSource":
        from qlambda.api.circuits import CircuitSource

        return CircuitSource(self._definition, self.with_length(length)._setting, self._module.scope)

    @guarded
    def count(
        self,
        *,
        expand: bool = False,
        length: int | None = None,
        by_definition: bool = False,
        physical: bool = False,
        hardware: str | None = None,
    ) -> "Resources":
        """Qubits, depth and gates, in the worst case; with `expand`, of what `export` writes. Nothing is simulated.

        `by_definition` adds a profile. `physical`, or a `hardware` model, adds an estimate from the expanded count.
        """
        if physical and hardware is None:
            hardware = HARDWARE_MODELS[0]
        return self._circuit_source(length).count(expand, by_definition, hardware)

    @guarded
    def drawing(self, boxes: Sequence[str] = ()) -> "Drawing":
        from qlambda.circuits.recording import Use
        from qlambda.views.circuits import Drawing

        _, circuit = self._circuit_source().recorded(Use.SHOW, boxes)
        return Drawing(circuit)

    @guarded
    def draw(
        self, *, svg: bool = False, length: int | None = None, box: str | Iterable[str] = (), graph: bool = False
    ) -> str:
        """The circuit as text, or as an SVG picture. Each call of a definition named in `box` is one box.

        With `graph`, it is the graph state of the term's one-way pattern, always as SVG.
        """
        from qlambda.views.graph_states import graph_svg
        from qlambda.views.style import Style

        if graph:
            return graph_svg(self.with_length(length).graph_state(DEFAULT_TIMEOUT, valid_names(box)))
        drawing = self.with_length(length).drawing(valid_names(box))
        return drawing.svg() if svg else drawing.text(Style(unicode=True))

    @guarded
    def decode(
        self,
        noise: float = 0.0,
        shots: int = DEFAULT_DECODE_SHOTS,
        seed: int | None = None,
        *,
        executor: "Executor | None" = None,
        length: int | None = None,
    ) -> "LogicalErrorRate":
        """Estimate how often matching fails to recover this function's input bits from its measurements.

        `noise` is the strength of the standard model, which adds to the program's own noise.
        """
        from qlambda.api.error_rates import logical_error_rate

        return logical_error_rate(
            self._circuit_source().instance(Detail.TERMS),
            self._limits,
            self.with_length(length)._length,
            valid_noise(noise),
            whole_number(shots, "the number of shots", 1),
            valid_seed(seed),
            executor,
            self._recipe,
        )

    @guarded
    def export(self, *, length: int | None = None, format: str = OPENQASM, noise: float = 0.0) -> str:  # noqa: A002
        """The circuit as OpenQASM 3, as a `.qlam` file that defines `main`, as a one-way pattern in `.mc`, or for Stim.

        Only Stim's format takes `noise`, which is as for `decode`.
        """
        return self._circuit_source(length).export(format, noise)

    @guarded
    def optimise(
        self,
        *,
        level: int = 1,
        measure: bool = False,
        length: int | None = None,
        format: str = OPENQASM,  # noqa: A002 (as in `export`)
        timeout: float = DEFAULT_TIMEOUT,
    ) -> "Optimisation":
        """A cheaper circuit that is proved equivalent to the term. The proof of each step may take `timeout` seconds.

        Level 2 trades CNOTs for T gates, and `measure` allows ancillas and measurements.
        """
        source = self._circuit_source(length)
        return source.optimise(whole_number(level, "the level"), bool(measure), format, valid_timeout(timeout))

    optimize = optimise

    @guarded
    def to_qiskit(self, *, length: int | None = None) -> Any:
        """The circuit that `export` writes, as a Qiskit circuit with a parameter for each real in its input."""
        return self._circuit_source(length).to_qiskit(self._qiskit_parameters)

    @guarded
    def proved_pattern(self, timeout: float) -> "ProvedPattern":
        """The term as a one-way pattern in standard form. It is an error if that is not proved in `timeout` seconds."""
        return self._circuit_source().proved_pattern(timeout)

    @guarded
    def graph_state(self, timeout: float, boxes: Iterable[str] = ()) -> "Pattern":
        """The pattern to draw: that of a `.mc` file, or else the proved pattern of the term's circuit."""
        return self._circuit_source().graph_state(timeout, boxes)

    def __repr__(self) -> str:
        return f"<term : {self.type}>"

    def _repr_latex_(self) -> str:
        from qlambda.views.latex import display, math_type

        return display([math_type(self.type)])
