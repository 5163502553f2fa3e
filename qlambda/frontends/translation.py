"""The options that a front end takes, and the result that it returns."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from attrs import evolve, field, frozen

from qlambda.base.diagnostics import Diagnostic
from qlambda.base.source import Span
from qlambda.quantum.marks import Detail
from qlambda.syntax.declarations import Declaration, Def
from qlambda.syntax.substitution import copied


@frozen
class Layout:
    """Where a compiled circuit keeps its logical qubits: the wire of each at the start, and at the end."""

    initial: tuple[int, ...]
    final: tuple[int, ...]


@frozen
class ReadOptions:
    """The options for reading a file: its language and, for OpenQASM only, `--inputs`, `--outputs` and a layout."""

    language: str | None = None
    inputs: str | None = None
    outputs: str | None = None
    as_list: bool = False
    """Whether `main` takes and returns qubits as lists, and not as tuples."""
    layout: Layout | None = None

    @property
    def view(self) -> "View":
        """The view in which an OpenQASM file is first read."""
        return View(self.inputs, self.outputs, self.as_list, self.layout)


@frozen
class View:
    """One way to make a `main` of a translated OpenQASM file: what it takes and returns, and its level of detail."""

    inputs: str | None = None
    outputs: str | None = None
    as_list: bool = False
    layout: Layout | None = None
    """If it is given, "all qubits" are the logical ones. The others start in 0, and are dropped at the end."""
    hardware: frozenset[int] = frozenset()
    """The numbers of the hardware qubits. If it is empty, they are all those up to the highest that is used."""
    kept: tuple[int, ...] | None = None
    """If it is given, the result is every bit register, followed by these logical qubits."""
    parameters: tuple[str, ...] | None = None
    """If it is given, `main` takes these `input`s in this order. One that the file lacks is a real that it ignores."""
    detail: Detail = Detail.MEANING
    is_alone: bool = False
    """Whether the file is the whole circuit.

    If so, `main` takes no `input` that it does not read, and returns no number.
    """


@frozen
class Wiring:
    """The qubits of an OpenQASM file, and how a view of it uses them. A qubit is identified by its wire number."""

    names: tuple[str, ...]
    """The source name of the qubit on each wire."""
    width: int
    """The number of logical qubits. Without a layout, there is one on each wire."""
    taken: tuple[int, ...]
    """The wires that are inputs of `main`."""
    hardware: frozenset[int]
    """The numbers of the hardware qubits, such as `$3`, that the file mentions."""
    is_open: bool
    """Whether the file neither measures nor resets, and no flag or comment says which qubits are inputs."""
    has_scratch: bool
    """Whether a comment in the file lists its inputs, and so says that the other qubits start in 0."""
    returned: int
    """The number of qubits in the result."""
    returns_its_bits: bool
    """Whether the result is every bit register, and nothing else."""
    measured: frozenset[int]
    """The logical qubits on which the last operation is a measurement."""
    is_partly_observed: bool
    """Whether the file measures or resets, and no comment says what it takes and returns."""
    parameters: Mapping[str, bool]
    """The name of each `input` in order, and whether it is a real."""


@frozen
class Translation:
    """The core declarations for a file, with what else its front end has found out."""

    declarations: Sequence[Declaration]
    language: str = "qlam"
    remarks: tuple[str, ...] = ()
    """Facts for `check` to print in the terms of the source language, such as a typing judgement."""
    warnings: tuple[Diagnostic, ...] = ()
    wiring: Wiring | None = None
    extents: Mapping[Declaration, Span] = field(factory=dict)
    """The span of each declaration of a `.qlam` file."""
    pattern: object = None
    """For an MCdata file, the parsed pattern, from whose syntax `games/` builds a strategy."""
    view: View | None = None
    """For an OpenQASM file, the view that this is."""
    lower_again: Callable[[View], "Translation"] | None = None
    """For an OpenQASM file, a function that lowers it for another view. The views share term nodes."""
    has_sequences: bool = False
    """Whether `main` uses gate sequences, which only the checker and the fast evaluator can read."""

    @cached_property
    def readable(self) -> Sequence[Declaration]:
        """The declarations without gate sequences, to be shown to a person."""
        if not self.has_sequences:
            return self.declarations
        assert self.lower_again is not None and self.view is not None
        lowered = self.lower_again(evolve(self.view, detail=Detail.TERMS)).declarations
        return [evolve(each, bodies=tuple(map(copied, each.bodies))) for each in lowered if isinstance(each, Def)]

    @property
    def is_core(self) -> bool:
        return self.language == "qlam"
