"""What a circuit shows of its source besides the unitaries: labels, barriers, resets and the names of qubits."""

from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from qlambda.quantum.gates import GLOBAL_PHASE
from qlambda.symbolic.bits import SymBit


class Modifier(NamedTuple):
    """One of OpenQASM's `ctrl`, `negctrl`, `inv` and `pow`, with the text of its argument if it has one."""

    kind: str
    argument: str = ""

    def __str__(self) -> str:
        return f"{self.kind}({self.argument}) @ " if self.argument else f"{self.kind} @ "

    @property
    def is_control(self) -> bool:
        return self.kind in ("ctrl", "negctrl")


_INVERSE, _CONTROL = Modifier("inv"), Modifier("ctrl")


class Box(NamedTuple):
    """The classical wires of a call that is drawn as a box."""

    reads: tuple[SymBit, ...]
    writes: tuple[SymBit, ...]


class GateLabel(NamedTuple):
    """A gate as its source calls it. The wires that go with a label have the controls first."""

    name: str
    base: str
    """The name without the controls that it implies: `x` for `ccx`."""
    is_standard: bool
    """Whether it is a gate of a standard library, and so may be drawn by its usual symbol."""
    modifiers: tuple[Modifier, ...] = ()
    """The modifiers, outermost first."""
    controls: tuple[bool, ...] = ()
    """The value on which each control acts, whether a modifier or the name gives it."""
    angles: tuple[float, ...] = ()
    arguments: str = ""
    """The source's text for the angles, in brackets, if their values are not known."""
    reads: tuple[str, ...] = ()
    """The names of the measured bits that its angles come from."""
    box: Box | None = None
    """It is present if this labels a call of a definition that is drawn as a box."""

    @property
    def title(self) -> str:
        """The name under which it is counted, such as `inv @ cx`."""
        return "".join(map(str, self.modifiers)) + self.name

    @property
    def symbol(self) -> str:
        """The text for its targets in a drawing, where the controls have dots of their own."""
        return (
            "".join(str(modifier) for modifier in self.modifiers if not modifier.is_control)
            + self.base
            + self.arguments
        )

    @property
    def is_global_phase(self) -> bool:
        return self.is_standard and self.name == GLOBAL_PHASE and not self.controls

    def inverted(self) -> "GateLabel":
        if self.modifiers[:1] == (_INVERSE,):
            return self._replace(modifiers=self.modifiers[1:])
        return self._replace(modifiers=(_INVERSE, *self.modifiers))

    def controlled(self) -> "GateLabel":
        return self._replace(modifiers=(_CONTROL, *self.modifiers), controls=(True, *self.controls))


class QubitNames(NamedTuple):
    """The qubits that a file declares, in order."""

    names: tuple[str, ...]
    taken: tuple[int, ...]
    """The indices in `names` of the file's inputs."""


class Directive(Enum):
    """An instruction that is not a gate, and that a circuit shows under its own name."""

    BARRIER = auto()
    RESET = auto()


class DumpMark(NamedTuple):
    """The place of a `dump` among the operations of one run, with its label and its printed value."""

    label: str
    value: str


Mark: TypeAlias = GateLabel | QubitNames | Directive | DumpMark


class Detail(Enum):
    """How much of an OpenQASM file its core term keeps. Only `MEANING` and `TERMS` can be simulated."""

    MEANING = auto()  # A long stretch of gates is one constant.
    TERMS = auto()  # Each gate is an application, as a person would write it.
    WIRES = auto()  # Each qubit has a name and stays on its wire, through measurements and resets.
    LABELS = auto()  # As `WIRES`, with barriers and the names of bits too. Each gate is only its label.
