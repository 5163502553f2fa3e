"""The phase of a path, as a function of the variables.

It has a sign for some pairs of atoms, quarter turns on atoms, and *gadgets*: any other angle, on a whole form.
Angles are whole numbers of 2^-100 turns, so that they add exactly.

A gadget near a simple angle is snapped to it. That is the same as to change one gate of the circuit by that much, as
long as no rule has relied on the gadget's angle. So `error` bounds how far the circuit was moved in all.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from qlambda.proofs.forms import ONE, UNIT, ZERO, Form, form_of, replaced

FULL = 1 << 100
HALF, QUARTER = FULL >> 1, FULL >> 2
RADIAN = FULL / math.tau

_SIMPLE = FULL >> 8
_ROUNDING, _FAINT = int(2e-14 * RADIAN), int(1e-11 * RADIAN)
_NONE: Mapping[Form, None] = {}


def angle_of(turns: float) -> int:
    """Its last digits are 0, so that it can be halved."""
    return round(turns * 2.0**90) << 10


def _nearest_simple(angle: int) -> int:
    return (angle + _SIMPLE // 2) // _SIMPLE * _SIMPLE


class Terms(NamedTuple):
    """Part of a phase."""

    signs: Sequence[tuple[int, Form]]
    """Half a turn on the product of an atom and a form."""
    turns: Sequence[tuple[Form, int, bool]]
    """An angle on a form, and whether it may still be snapped."""


class Phase:
    def __init__(self) -> None:
        self.constant = 0
        self.edges: defaultdict[int, set[int]] = defaultdict(set)
        self.quarters: dict[int, int] = {}
        self.gadgets: dict[Form, int] = {}
        self.gadgets_of: defaultdict[int, dict[Form, None]] = defaultdict(dict)
        self.relied_on: set[Form] = set()
        self.error = 0.0
        """In radians."""
        self.touched: set[int] = set()
        """Atoms whose terms have changed, for the rules to look at."""

    def atoms(self) -> set[int]:
        return {*self.quarters, *(atom for each in (self.edges, self.gadgets_of) for atom, own in each.items() if own)}

    def sign(self, first: Form, second: Form) -> None:
        """Half a turn where both are 1."""
        self.constant += HALF * (UNIT in first and UNIT in second)
        left, right = first - ONE, second - ONE
        alone = (left & right) ^ (left if UNIT in second else ZERO) ^ (right if UNIT in first else ZERO)
        for atom in alone:
            self._add_quarters(atom, 2)
        for these, those in ((left, right), (right, left)) if left and right else ():
            for atom in these:
                self.edges[atom] ^= those
        self.touched.update(left, right)

    def _add_quarters(self, atom: int, count: int) -> None:
        if total := (self.quarters.pop(atom, 0) + count) % 4:
            self.quarters[atom] = total

    def turn(self, form: Form, angle: int, may_snap: bool = True) -> None:
        """This angle where the form is 1."""
        if UNIT in form:
            self.constant += angle
            form, angle = form - ONE, -angle
        if not form:
            return
        self.touched.update(form)
        if angle % QUARTER:
            is_new = form not in self.gadgets
            may_snap = may_snap or not (is_new or form in self.relied_on)
            angle = (angle + self.gadgets.get(form, 0)) % FULL
            if may_snap and abs(shift := _nearest_simple(angle) - angle) <= _ROUNDING:
                angle += shift
                self.error += abs(shift) / RADIAN
            if angle % QUARTER:
                self.gadgets[form] = angle
                (self.relied_on.discard if may_snap else self.relied_on.add)(form)
                for atom in form if is_new else ():
                    self.gadgets_of[atom][form] = None
                return
            if not is_new:
                self.remove(form)
        # Modulo 4, a parity is the sum of its atoms less twice the products of their pairs.
        count = angle // QUARTER % 4
        for atom in form if count else ():
            self._add_quarters(atom, count)
            if count % 2 and len(form) > 1:
                self.edges[atom] ^= form
                self.edges[atom].discard(atom)

    def remove(self, gadget: Form) -> int:
        for atom in gadget:
            del self.gadgets_of[atom][gadget]
        self.touched.update(gadget)
        self.relied_on.discard(gadget)
        return self.gadgets.pop(gadget)

    def gadgets_with(self, atoms: Iterable[int]) -> list[Form]:
        return list({form: None for atom in atoms for form in self.gadgets_of.get(atom, _NONE)})

    def terms_with(self, atoms: Sequence[int]) -> Terms:
        signs, done = [], set[int]()
        for atom in atoms:
            if others := self.edges.get(atom, ZERO) - done:
                signs.append((atom, frozenset(others)))
            done.add(atom)
        turns = [(form, self.gadgets[form], form not in self.relied_on) for form in self.gadgets_with(atoms)]
        turns += [(form_of(atom), self.quarters[atom] * QUARTER, False) for atom in atoms if atom in self.quarters]
        return Terms(signs, turns)

    def taken(self, atoms: Sequence[int]) -> Terms:
        """Remove the terms that have any of these atoms."""
        terms = self.terms_with(atoms)
        for form in self.gadgets_with(atoms):
            self.remove(form)
        for atom in atoms:
            self.quarters.pop(atom, None)
            self.gadgets_of.pop(atom, None)
            self.unlink(atom, self.edges.pop(atom, ZERO))
        return terms

    def unlink(self, atom: int, others: Iterable[int]) -> None:
        for other in list(others):
            self.edges[other].discard(atom)
            self.edges.get(atom, set()).discard(other)
            self.touched.add(other)

    def add(self, terms: Terms, images: Mapping[int, Form], direction: int = 1) -> None:
        for atom, others in terms.signs:
            self.sign(images[atom] if atom in images else form_of(atom), replaced(others, images))
        for form, angle, may_snap in terms.turns:
            self.turn(replaced(form, images), direction * angle, may_snap)

    def snap(self, atom: int, radius: float) -> None:
        """Make all the gadgets of an atom simple, if each is that near."""
        own = self.gadgets_with([atom])
        shifts = [_nearest_simple(self.gadgets[form]) - self.gadgets[form] for form in own]
        if any(shifts) and max(map(abs, shifts)) <= radius * RADIAN:
            for form, shift in zip(own, shifts, strict=True):
                if form not in self.relied_on:
                    self.error += abs(shift) / RADIAN
                    self.turn(form, self.remove(form) + shift)

    def forms(self) -> Iterator[Form]:
        """Those on which the phase depends by more than rounding."""
        yield from (form for form, angle in self.gadgets.items() if (angle + _FAINT) % QUARTER > 2 * _FAINT)
        yield from map(form_of, self.quarters.keys() | {atom for atom, others in self.edges.items() if others})
