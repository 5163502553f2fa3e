"""The origins of steps, and the pass that uses them to keep source details in a circuit.

A step's value holds only its meaning, so runs and proofs pay nothing for labels. Its `origin` records the statement
that it came from. For a circuit that is drawn or exported, `Detailing` rewrites such steps to use internal constants,
which no program can name.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from qlambda.base.diagnostics import abridge
from qlambda.base.source import Span
from qlambda.base.trampoline import Recursion
from qlambda.checker.checking import Constant
from qlambda.frontends.imperative import Block, Choice, Loop, Step, gate
from qlambda.frontends.qasm import tree
from qlambda.frontends.qasm.core_values import Core, as_term, is_known
from qlambda.frontends.translation import View
from qlambda.quantum.marks import Detail, Directive, GateLabel, Mark, Modifier
from qlambda.syntax.primitives import LABELLED, MARK, MEASURE_IN_PLACE, RESET_IN_PLACE, Primitive
from qlambda.syntax.terms import Apply, Global, Term, Var, apply, list_of

_WITH_ONE_CONTROL = "x y z h s sdg sx v p phase phaseshift rx ry rz u u1 u3 swap"
_CONTROLLED = {
    **{f"c{base}": (base, 1) for base in _WITH_ONE_CONTROL.split()},
    **dict.fromkeys(("CX", "cnot"), ("x", 1)),
    **dict.fromkeys(("ccx", "ccnot"), ("x", 2)),
    "ccz": ("z", 2),
    "c3x": ("x", 3),
    "c4x": ("x", 4),
    "c3sqrtx": ("sx", 3),
}
"""The gates of the libraries that are drawn as another gate with controls."""

_LONGEST_ARGUMENTS = 30
UNKNOWN = "?"
"""The text in a label for a modifier's argument that is known only at run time."""


class GateCall(NamedTuple):
    """The origin of a step that applies a gate. Its label is made only when it is wanted."""

    node: tree.GateCall
    is_user_defined: bool
    angles: Sequence[Core]
    modifiers: tuple[Modifier, ...]
    controls: Sequence[str]
    """`ctrl` or `negctrl`, for each qubit that the modifiers add."""
    reads: frozenset[str]
    """The measured bits that the angles may depend on."""
    constant_function: str
    """The name of the core function, if the call can be part of a gate sequence, and otherwise ""."""

    def label(self) -> GateLabel:
        """Build the call's label. If any angle is unknown, it shows the arguments as they were written."""
        name = self.node.name
        base, implied = (name, 0) if self.is_user_defined else _CONTROLLED.get(name, (name, 0))
        controls = (*(kind == "ctrl" for kind in self.controls), *[True] * implied)
        values, arguments = tuple(angle for angle in self.angles if is_known(angle)), ""
        if self.node.written and len(values) < len(self.angles):
            values, arguments = (), abridge(self.node.written.text, _LONGEST_ARGUMENTS)
        return GateLabel(
            name, base, not self.is_user_defined, self.modifiers, controls, values, arguments, (*sorted(self.reads),)
        )


def constant_call(item: Step | Choice | Loop) -> GateCall | None:
    """Return the gate call that an item of a block came from, if it can be part of a gate sequence."""
    if isinstance(item, Step) and isinstance(item.origin, GateCall) and item.origin.constant_function:
        return item.origin
    return None


class Wait(NamedTuple):
    """The origin of a step for an `opaque` delay, which is not shown."""


class Measurement(NamedTuple):
    """The origin of both steps of `imperative.measure_in_place`."""

    bit_name: str


class Reset(NamedTuple):
    """The origin of a step that resets a qubit, by replacing it with a new one."""


class Barrier(NamedTuple):
    """The origin of the empty step that stands for a `barrier`."""

    qubits: Sequence[str]


class Detailing:
    """Rewrites a block so that a recording of it has some `Detail` of the source."""

    def __init__(self, view: View, may_compute_angles: bool) -> None:
        self.has_labels = view.detail is Detail.LABELS
        self.is_alone = view.is_alone
        """Whether the file is the whole circuit.

        No term can then put it under `ctrl` or `pow`, so labels need no bodies, and global phases are left out.
        """
        self.may_compute_angles = may_compute_angles

    def block(self, block: Block) -> Recursion[Block]:
        """Rewrite every step of a block, at any depth."""
        result = Block()
        for item in block:
            if isinstance(item, Choice):
                result.append(Choice(item.condition, (yield self.block(item.then)), (yield self.block(item.otherwise))))
            elif isinstance(item, Loop):
                result.append(Loop(item.condition, (yield self.block(item.body))))
            elif (step := self.step(item)) is not None:
                result.append(step)
        return result

    def step(self, step: Step) -> Step | None:
        """Rewrite one step according to its origin. Return None if the step is to be dropped.

        Measurements and resets always become operations in place. Gates and barriers change only if labels are wanted.
        """
        origin, span = step.origin, step.value.span
        if isinstance(origin, Measurement):
            if not step.measured:  # A measurement in place keeps its qubit, so drop the re-preparation.
                return None
            measure = internal_constant(
                MEASURE_IN_PLACE._replace(bit_name=origin.bit_name if self.has_labels else ""), span
            )
            return Step([step.measured, *step.targets], apply(measure, Var(step.measured, span)))
        if isinstance(origin, Reset):
            reset = marker(Directive.RESET, span) if self.has_labels else internal_constant(RESET_IN_PLACE, span)
            return gate(reset, step.targets)
        if not self.has_labels or origin is None:
            return step
        if isinstance(origin, Barrier):
            return gate(marker(Directive.BARRIER, span), origin.qubits)
        if not isinstance(origin, GateCall) or (self.is_alone and not origin.node.operands):
            return None
        assert isinstance(step.value, Apply)
        return Step(step.targets, apply(self.labelled(origin, step.value.function), step.value.argument))

    def labelled(self, call: GateCall, function: Term) -> Term:
        """Wrap a gate's function so that it records the call's label.

        If the body is not needed, or its angles cannot be computed, the result records the label alone.
        """
        label, span = call.label(), function.span
        is_constant = all(map(is_known, call.angles)) and all(
            modifier.argument != UNKNOWN for modifier in call.modifiers
        )
        if self.is_alone or label.reads or not (is_constant or self.may_compute_angles):
            return marker(label, span)
        angles = list_of([as_term(angle, span) for angle in call.angles if label.arguments], span)
        return apply(internal_constant(LABELLED._replace(mark=label), span), angles, function)


def marker(mark: Mark, span: Span) -> Term:
    """Return a function term that is the identity on its qubits, and records `mark` on their wires."""
    return internal_constant(MARK._replace(mark=mark), span)


def internal_constant(primitive: Primitive, span: Span) -> Term:
    """Return the term for a primitive that no program can name."""
    # A gate sequence is too large to be worth remembering.
    return Global(_new_constant(primitive) if primitive.gates else _constant(primitive), span)


def _new_constant(primitive: Primitive) -> Constant:
    """Make the checker's constant for a primitive. Those with the same name share a scheme."""
    constant, plain = Constant(primitive), primitive._replace(mark=None, bit_name="", gates=())
    if primitive != plain:
        constant.scheme = _constant(plain).scheme
    return constant


_constant = lru_cache(maxsize=4096)(_new_constant)
