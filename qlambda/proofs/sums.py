"""Path sums: `√2^scale Σ_y exp(i phase(x, y)) |wires(x, y)⟩ |environment⟩` (after Amy, arXiv:1805.06908).

The environment is what was measured or dropped. It holds a copy of each variable that it *knows*, and nothing else.
Nobody sees it, so any isometry on it alone leaves the channel as it is. Where two programs meet in one sum, each has
an environment of its own, and the same steps keep the trace norm of the matrix between the two.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping

from qlambda.proofs.forms import ONE, UNIT, ZERO, Form, Graph, form_of, replaced
from qlambda.proofs.phases import Phase

NOBODY, FIRST, SECOND, BOTH = range(4)
"""Sets of environments, as masks."""


class PathSum:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.phase = Phase()
        self.scale = 0
        self.wires: dict[Hashable, Form] = {}
        self.knowers: dict[int, int] = {}
        """For each variable, the environments that know it."""
        self.inputs: set[int] = set()
        """The variables `x`, which are not summed."""
        self.conditions: list[Form] = []
        """On the inputs. The sum is 0 unless all of these are."""
        self._holders: defaultdict[int, set[Hashable]] = defaultdict(set)

    @property
    def is_zero(self) -> bool:
        return ONE in self.conditions

    @property
    def summed(self) -> list[int]:
        return [variable for variable in self.knowers if variable not in self.inputs]

    def variable(self, knowers: int = NOBODY) -> int:
        self.knowers[new := self.graph.variable()] = knowers
        return new

    def knowers_of(self, atom: int) -> int:
        if atom in self.knowers:
            return self.knowers[atom]
        result = BOTH
        for variable in self.graph.supports[atom] if atom != UNIT else ():
            if not (result := result & self.knowers[variable]):
                break
        return result

    # Wires

    def put(self, wire: Hashable, form: Form) -> None:
        for atom in self.wires.get(wire, ZERO) ^ form:
            self._holders[atom] ^= {wire}
        self.wires[wire] = form

    def take(self, wire: Hashable) -> Form:
        form = self.wires[wire]
        self.put(wire, ZERO)
        del self.wires[wire]
        self.phase.touched.update(form)
        return form

    def is_held(self, atom: int) -> bool:
        return bool(self._holders.get(atom))

    def forms_with(self, atom: int) -> list[Form]:
        return sorted((self.wires[wire] for wire in self._holders.get(atom, ())), key=sorted)

    def atoms_with(self, variable: int) -> list[int]:
        """The variable, and the products in this sum that depend on it."""
        if variable not in self.graph.multiplied:
            return [variable]
        supports, phase = self.graph.supports, self.phase
        near = {atom for each in (self._holders, phase.edges, phase.gadgets_of) for atom, own in each.items() if own}
        return [variable, *sorted(atom for atom in near.union(phase.quarters) if variable in supports.get(atom, ZERO))]

    def substitute(self, variable: int, value: Form) -> None:
        atoms = self.atoms_with(variable)
        images = self.graph.images(atoms, {variable: value})
        self.phase.add(self.phase.taken(atoms), images)
        for wire in {wire for atom in atoms for wire in self._holders.get(atom, ())}:
            self.phase.touched.update(self.wires[wire])
            self.put(wire, replaced(self.wires[wire], images))

    def fix(self, variable: int, value: Form) -> None:
        """Keep only the paths on which the variable has this value. Whoever knew it now knows that."""
        self.substitute(variable, value)
        knowers = self.knowers.pop(variable)
        self._holders.pop(variable, None)
        for side in (FIRST, SECOND):
            if knowers & side:
                self.learn(side, value)

    # Constraints

    def candidates(self, form: Form) -> list[int]:
        """The summed variables that a form can be solved for: the least known first, and then the newest."""
        inner = self.graph.inner_variables(form)
        free = [atom for atom in form if atom in self.knowers and atom not in self.inputs and atom not in inner]
        return sorted(free, key=lambda variable: (self.knowers[variable].bit_count(), -variable))

    def can_solve(self, form: Form) -> bool:
        return bool(self.candidates(form)) or self.graph.support(form) <= self.inputs

    def constrain(self, form: Form) -> None:
        """Keep only the paths on which the form is 0."""
        self.put(mark := object(), form)
        marks = [mark]  # A form that waits is on a wire, so that it follows each substitution.
        while marks:
            form = self.graph.simplified(self.take(marks.pop()))
            if candidates := self.candidates(form):
                self.fix(candidates[0], form - {candidates[0]})
            elif self.can_solve(form):
                self.conditions += [form] * bool(form)
            elif factors := self.graph.as_product(form ^ ONE):
                for factor in factors:
                    marks.append(object())
                    self.put(marks[-1], factor ^ ONE)
            else:
                self.phase.sign(form_of(self.variable()), form)  # The mean of (-1)^(z form) over z.
                self.scale -= 2

    def release(self, values: Mapping[int, Form | None]) -> None:
        """Give some inputs a value, or with None sum over them."""
        self.inputs -= values.keys()
        self.phase.touched.update(values)
        marks = [object() for _ in self.conditions]
        for mark, condition in zip(marks, self.conditions, strict=True):
            self.put(mark, condition)
        self.conditions = []
        self.assign({variable: value for variable, value in values.items() if value is not None})
        for mark in marks:
            self.constrain(self.take(mark))

    def assign(self, constants: Mapping[int, Form]) -> None:
        """`fix`, for many variables at once."""
        if constants:
            atoms = sorted(self.phase.atoms())
            images = self.graph.images(ZERO.union(atoms, *self.wires.values()), constants)
            self.phase.add(self.phase.taken([atom for atom in atoms if atom in images]), images)
            for wire, form in list(self.wires.items()):
                self.put(wire, replaced(form, images))
            for variable in constants:
                del self.knowers[variable]

    # The environment

    def unknown_part(self, sides: int, form: Form) -> Form:
        return frozenset([atom for atom in form if not self.knowers_of(atom) & sides])

    def variable_for(self, form: Form) -> int | None:
        """A variable that can be changed to be the form. Whoever knows it must know enough to make the change."""
        if len(form) == 1 and min(form) in self.knowers:
            return min(form)
        common = BOTH
        for atom in form:
            common &= self.knowers_of(atom)
        able = (variable for variable in self.candidates(form) if not self.knowers[variable] & ~common)
        return next((each for each in able if len(self.atoms_with(each)) == 1), None)  # Products would get tangled.

    def learn(self, side: int, form: Form) -> None:
        """Give an environment a copy of the form. If no variable can be that, it holds it after a Hadamard gate."""
        if not (form := self.unknown_part(side, self.graph.simplified(form))):
            return
        if (variable := self.variable_for(form)) is None:
            self.phase.sign(form_of(self.variable(side)), form)
            self.scale -= 1
            return
        if len(form) > 1:
            self.substitute(variable, form)
        self.knowers[variable] |= side
        self.phase.touched.update(form)

    def forget(self) -> None:
        """Drop the terms of the phase that one environment could undo."""
        phase = self.phase
        known = {atom: knowers for atom in phase.atoms() if (knowers := self.knowers_of(atom))}
        for side in (FIRST, SECOND):
            own = {atom for atom, knowers in known.items() if knowers & side}
            for atom in own:
                phase.quarters.pop(atom, None)
                phase.unlink(atom, own & phase.edges.get(atom, ZERO))
            for gadget in filter(own.issuperset, phase.gadgets_with(own)):
                phase.remove(gadget)

    # Copies

    def include(self, other: "PathSum", shared: Iterable[int], as_bra: bool = False) -> dict[Hashable, Form]:
        """Multiply by another sum, or its conjugate, and give that one's wires. Its other variables become new ones.

        A bra's environment is the second.
        """
        names = {variable: variable for variable in shared}
        for variable, knowers in other.knowers.items():
            if variable not in names:
                names[variable] = self.graph.variable() if variable in self.knowers else variable
            own = SECOND if as_bra and knowers == FIRST else knowers
            self.knowers[names[variable]] = self.knowers.get(names[variable], NOBODY) | own
        self.inputs.update(names[variable] for variable in other.inputs)
        atoms, direction = sorted(other.phase.atoms()), -1 if as_bra else 1
        renaming = {old: form_of(new) for old, new in names.items() if old != new}
        images = self.graph.images(ZERO.union(atoms, *other.wires.values(), *other.conditions), renaming)
        self.phase.add(other.phase.terms_with(atoms), images, direction)
        self.phase.constant += direction * other.phase.constant
        self.phase.error += other.phase.error
        self.scale += other.scale
        self.conditions += [replaced(form, images) for form in other.conditions]
        return {wire: replaced(form, images) for wire, form in other.wires.items()}

    def copy(self) -> "PathSum":
        twin = PathSum(self.graph)
        for wire, form in twin.include(self, ()).items():
            twin.put(wire, form)
        return twin

    def contract(self, others: Mapping[Hashable, Form]) -> None:
        """Set some wires equal to these forms, and take them away. Once the linear ones are, products may cancel."""
        for wire, form in others.items():
            self.put(wire, self.wires[wire] ^ form)
        waiting = list(others)
        while waiting:
            counts = [len(self.graph.products_in(self.wires[wire])) for wire in waiting]
            fewest = min(counts)
            for wire in [wire for wire, count in zip(waiting, counts, strict=True) if count == fewest]:
                self.graph.tick()
                self.constrain(self.take(wire))
            waiting = [wire for wire in waiting if wire in self.wires]
