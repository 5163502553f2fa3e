"""Rewrites a pattern so that each outcome is corrected at once, and no signal has to be remembered.

In a standard form, the last corrections read sums of nearly all the signals. Until then, no two branches of a
simulation can merge, and a path sum cannot drop an outcome.

A measurement usually moves its qubit to a new neighbour, up to an X that depends on the outcome. This pass inserts that
X twice, which changes nothing. One copy is applied. The other joins a *Pauli frame*, which is carried forward together
with the written corrections. If the pattern has a causal flow, the two cancel.
"""

import math
from collections import defaultdict

from qlambda.base.bit_masks import ones
from qlambda.base.diagnostics import QLambdaError
from qlambda.base.source import Span
from qlambda.frontends.mcdata.judgement import signals_read
from qlambda.frontends.mcdata.parser import ROT, XOR, Command, Pattern
from qlambda.syntax.constants import constant_value
from qlambda.syntax.terms import Number, Operator, Term, Var, subterms

_TRUE = 1
"""A sum of signals is a bit mask. Its lowest bit is the constant 1, and each later bit is a signal."""


def with_early_corrections(pattern: Pattern) -> Pattern:
    """An equivalent pattern that reads fewer signals, or else the same one. It must be well typed."""
    angles = [_without_rot(command.argument)[0] for command in pattern.commands if command.signal and command.argument]
    if any(any(signals_read(angle)) for angle in angles):
        return pattern
    rewritten = pattern._replace(commands=_Rewriter(pattern).commands)
    return min(pattern, rewritten, key=_reads)


def _reads(pattern: Pattern) -> int:
    return sum(1 for command in pattern.commands for _ in signals_read(command.argument))


def _without_rot(angle: Term) -> tuple[Term, list[tuple[Term, Term]]]:
    """Split an angle into what is inside each enclosing `rot`, and their pairs of Booleans."""
    booleans = []
    while isinstance(angle, Operator) and angle.symbol == ROT:
        angle, sign, shift = angle.operands
        booleans.append((sign, shift))
    return angle, booleans


def _quarter_turns(angle: Term) -> int | None:
    """A constant angle as a whole multiple of π/2, or None if it is not one of the first few."""
    try:
        value = constant_value(angle)
    except QLambdaError:
        return None
    return next((turns for turns in range(-4, 5) if value == turns * math.pi / 2), None)


class _Rewriter:
    """Rewrites a pattern when it is constructed, and leaves the result in `commands`.

    The state of the written pattern is always that of `commands`, followed by the frame and then by the waiting `E`s.
    """

    def __init__(self, pattern: Pattern) -> None:
        self.commands: list[Command] = []
        self.frame: defaultdict[tuple[str, str], int] = defaultdict(int)
        """For `X` or `Z` and a label, the sum of new signals on which that correction depends."""
        self.waiting: defaultdict[str, dict[int, Command]] = defaultdict(dict)
        """For each label, the delayed `E` commands on it, by their number."""
        self.untouched: dict[str, tuple[int, int]] = {}
        """For each label that is prepared and not yet entangled, the position of its `prep`."""
        self.names: list[str] = []
        self.written: dict[str, int] = {}
        """Each signal of the written pattern, as a sum of new signals."""
        for number, command in enumerate(pattern.commands):
            self.command(number, command)
        for label in pattern.outputs:
            self.entangle(label.name)
        for label in pattern.outputs:
            for pauli in "ZX":
                self.correct(pauli, label, self.frame[pauli, label.name])

    def command(self, number: int, command: Command) -> None:
        """Rewrite one command. An `E` is delayed, and a correction joins the frame."""
        label = command.labels[0].name
        if command.verb == "prep":
            self.commands.append(command)
            self.untouched |= {each.name: (number, index) for index, each in enumerate(command.labels)}
        elif command.argument is None:
            for operand in command.labels:
                self.waiting[operand.name][number] = command
        elif command.signal is None:
            if command.verb == "X":  # Z commutes with `E`.
                self.entangle(label)
            self.frame[command.verb, label] ^= self.sum_of(command.argument)
        else:
            self.measure(command, command.argument, command.signal)

    def entangle(self, label: str) -> list[Var]:
        """Emit the delayed `E` commands of a qubit, and return the neighbours that are new, in the order of `prep`."""
        new: dict[tuple[int, int], Var] = {}
        for number, command in self.waiting.pop(label, {}).items():
            (other,) = (operand for operand in command.labels if operand.name != label)
            del self.waiting[other.name][number]
            self.commands.append(command)
            self.frame["Z", label] ^= self.frame["X", other.name]
            self.frame["Z", other.name] ^= self.frame["X", label]
            self.untouched.pop(label, None)
            if other.name in self.untouched:
                new[self.untouched.pop(other.name)] = other
        return [new[position] for position in sorted(new)]

    def measure(self, command: Command, written_angle: Term, signal: Var) -> None:
        """Emit a measurement. An X in the frame negates its angle, and a Z flips its outcome."""
        label, span = command.labels[0].name, command.span
        new_neighbours = self.entangle(label)
        angle, booleans = _without_rot(written_angle)
        negates, flips = self.frame["X", label], self.frame["Z", label]
        for sign, shift in booleans:
            negates, flips = negates ^ self.sum_of(sign), flips ^ self.sum_of(shift)
        if (turns := _quarter_turns(angle)) is not None:
            # To negate an odd multiple of π/2 is to add π, and to negate an even one does nothing.
            negates, flips = 0, flips ^ negates if turns % 2 else flips
        if negates:
            angle = Operator(ROT, (angle, self.boolean(negates, span), self.boolean(0, span)), span)
        self.commands.append(command._replace(argument=angle))
        self.names.append(signal.name)
        outcome = 1 << len(self.names)
        self.written[signal.name] = outcome ^ flips
        if new_neighbours:
            self.correct("X", new_neighbours[-1], outcome)
            self.frame["X", new_neighbours[-1].name] ^= outcome

    def correct(self, pauli: str, label: Var, total: int) -> None:
        if total:
            self.commands.append(Command(pauli, label.span, [label], self.boolean(total, label.span)))

    def sum_of(self, boolean: Term) -> int:
        """A Boolean of the written pattern, as a sum of new signals."""
        total = 0
        for part in subterms(boolean):
            if isinstance(part, Var):
                total ^= self.written[part.name]
            elif isinstance(part, Number) and part.value:
                total ^= _TRUE
        return total

    def boolean(self, total: int, span: Span) -> Term:
        signals = (Var(self.names[position], span) for position in ones(total >> 1))
        return Operator(XOR, (Number(total & _TRUE, span), *signals), span)
