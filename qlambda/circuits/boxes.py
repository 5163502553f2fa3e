"""`draw --box`: a copy of a program in which each call of a chosen definition is recorded as one `Call`.

The definition's body is wrapped in an effect. That records the call on its own, to learn which qubits and bits it
returns, and lists a label in place of its operations.
"""

from collections.abc import Collection, Sequence
from copy import copy
from functools import partial

from qlambda.base.diagnostics import abridge, did_you_mean, error
from qlambda.base.source import Span
from qlambda.checker.checking import check_term
from qlambda.checker.definitions import Definition
from qlambda.checker.dependencies import dependencies, users_of
from qlambda.checker.queries import uncurried
from qlambda.checker.scope import Scope
from qlambda.circuits.recording import Use, record
from qlambda.evaluator.compiler import function_of_effects
from qlambda.evaluator.effects import Effect
from qlambda.evaluator.live_values import hold
from qlambda.evaluator.machine import Change, MachineView, applying
from qlambda.evaluator.values import (
    Closure,
    Value,
    Wire,
    distinct_parts,
    leaves,
    map_leaves,
    show_value,
    wires_in,
)
from qlambda.modules.circuit_files import as_terms
from qlambda.quantum.marks import Box, GateLabel
from qlambda.quantum.operations import Marker, Operation, Prepare
from qlambda.symbolic.bits import INPUT, SymBit, cone, fresh_bit, settled
from qlambda.symbolic.unknowns import bits_in
from qlambda.syntax.terms import WILDCARD, Apply, Global, If, Lambda, Let, Term, Unit, Var, apply, tuple_of


def with_boxes_named(root: Definition, names: Sequence[str], scope: Scope) -> Definition:
    """Return a copy of `root` in which the definitions with these names are boxes. Commas may separate names.

    A name means the definition that it has in `scope`, or else any that the program uses under that name, such as one
    inside the library.
    """
    used, boxed = list(filter(_has_code, dependencies([root], _has_code))), []
    for name in (name.strip() for text in names for name in text.split(",")):
        namesakes = [definition for definition in used if definition.name == name]
        if not namesakes and name not in scope.definitions:
            advice = did_you_mean(name, [definition.name for definition in used])
            raise error("usage", f"--box: the term uses no definition `{abridge(name)}`", help=advice)
        boxed += [scope.definitions[name]] if scope.definitions.get(name) in namesakes else namesakes
    return _with_boxes(root, boxed)


def _has_code(definition: Definition) -> bool:
    return definition.body is not None and not definition.is_live


def _with_boxes(root: Definition, boxed: Collection[Definition]) -> Definition:
    """Return a copy of `root` that calls these definitions as boxes. What does not lead to one of them is shared."""
    callers = users_of(boxed.__contains__, [root], _has_code)
    copies = {definition: _uncached(definition) for definition in (*boxed, *callers)}
    for original, twin in copies.items():
        analysis = twin.analysis
        if original in boxed:  # Its body goes on calling the originals, since nothing inside a box is drawn.
            twin.body = _wrapped(twin)
        else:
            analysis.uses = {term: (copies.get(used, used), types) for term, (used, types) in analysis.uses.items()}
            analysis.group = [copies.get(member, member) for member in analysis.group]
    return copies.get(root, root)


def _uncached(definition: Definition) -> Definition:
    """Copy a definition and its analysis, without the code that has been compiled from them."""
    plain = as_terms(definition)  # For a file, this is called `main` even if it was imported under another name.
    twin, analysis = Definition(definition.name), copy(plain.analysis)  # Reading that checks a lazy definition.
    vars(twin).update(vars(plain), name=definition.name, cache={}, analysis=analysis)
    twin.analysis.uses = dict(plain.analysis.uses)
    return twin


def _wrapped(definition: Definition) -> Term:
    """Return `λx₁ … xₙ. let call = λ_. BODY x₁ … xₙ in if can_box () then box <call, x₁, …, xₙ, ()> else call ()`.

    It has a parameter for each arrow in the definition's type. The two effects are added to its uses.
    """
    span, body, analysis = definition.span, definition.body, definition.analysis
    assert body is not None

    def effect(action: Effect) -> Global:
        name = Global(holder := Definition(definition.name, span), span)
        holder.is_live, holder.scheme = True, check_term(Unit(span), Scope()).scheme  # Any duplicable type will do.
        hold(holder, function_of_effects([action]))
        analysis.uses[name] = holder, ()
        return name

    # A name with a space in it cannot capture a name of the program.
    names = [f"argument {index}" for index, _ in enumerate(uncurried(definition.scheme.skeleton)[0])]
    call = Lambda(Var(WILDCARD, span), apply(body, *(Var(name, span) for name in names)), span)
    operands = tuple_of([*(Var(name, span) for name in ("the call", *names)), Unit(span)], span)
    choice = If(
        Apply(effect(_can_box), Unit(span), span),
        Apply(effect(partial(_box, definition.name, definition.span)), operands, span),
        Apply(Var("the call", span), Unit(span), span),
        span,
    )
    term: Term = Let(Var("the call", span), call, choice, span)
    for name in reversed(names):
        term = Lambda(Var(name, span), term, span)
    return term


def _can_box(machine: MachineView, span: Span, unit: Value) -> Change:
    """Tell whether a call may be a box. `pow` and `oracle` make one gate of their function, and need its meaning."""
    return Change(int(machine.makes_circuit and "pow" not in machine.open_combinators))


def _box(name: str, origin: Span, machine: MachineView, span: Span, operands: Value) -> Change:
    """Record a call on its own, and list one label for it. A call that touches no qubit and no unknown bit has none."""
    call, arguments = operands
    inner = applying(call, (), machine.limits)
    inner.next_wire = machine.next_wire
    circuit = record(inner, machine.next_wire, origin, Use.BOX)
    if len(circuit.results) != 1:
        reason = "the form of its result depends on a measurement" if circuit.results else "it never returns"
        raise error("no-circuit", f"`{name}` cannot be drawn as a box, because {reason}", origin)
    taken, (result,) = wires_in(arguments), circuit.results
    reads = _inputs_under(arguments)
    result = _on_wires_of_box(result, taken, machine.next_wire)
    result = _with_bits_of_its_own(result, set(reads))
    created = [wire for wire in wires_in(result) if wire not in taken]
    writes = tuple(bit for bit in _inputs_under(result) if bit not in reads)
    if not (taken or created or writes):
        return Change(result)
    label = GateLabel(name, _title(name, arguments), is_standard=False, box=Box(reads, writes))
    operations: list[Operation] = [*(Prepare(wire, 0, origin) for wire in created), Marker(label, (*taken, *created))]
    return Change(result, operations, max([0, *(wire + 1 - machine.next_wire for wire in created)]))


def _title(name: str, arguments: Value) -> str:
    """The name of a definition, followed by those of its arguments that are known numbers."""
    words = [name]
    while arguments != ():
        argument, arguments = arguments
        if type(argument) in (int, float):
            words.append(f"{argument:.4g}" if type(argument) is float else show_value(argument))
    return " ".join(words)


def _inputs_under(value: Value) -> tuple[SymBit, ...]:
    """The measured bits that a value depends on, apart from those that the current path has fixed."""
    return tuple(bit for bit in cone(bits_in(distinct_parts(value))) if bit.kind == INPUT and settled(bit) is bit)


def _on_wires_of_box(result: Value, taken: Sequence[int], next_wire: int) -> Value:
    """Move the qubits of a result to the wires on which they leave its box.

    If there are as many as went in, they leave on the same wires, in order. Otherwise those that went in stay on their
    wires, and new ones take the wires that have become free. A qubit inside a closure cannot be moved.
    """
    returned = wires_in(result)
    if any(type(part) is Closure and wires_in(part) for part in distinct_parts(result)):
        return result
    if len(returned) == len(taken):
        destination = dict(zip(returned, taken, strict=True))
    else:
        free = [*(wire for wire in taken if wire not in returned), *range(next_wire, next_wire + len(returned))]
        destination = dict(zip([wire for wire in returned if wire not in taken], free, strict=False))
    return map_leaves(result, lambda leaf: Wire(destination.get(leaf, leaf)) if type(leaf) is Wire else leaf)


def _with_bits_of_its_own(result: Value, reads: Collection[SymBit]) -> Value:
    """Replace each bit that a call has measured or computed with a new one, so that its logic stays inside the box."""
    if any(type(part) is Closure for part in distinct_parts(result)):
        return result
    own = {leaf: fresh_bit() for leaf in leaves(result) if type(leaf) is SymBit and leaf not in reads}
    return map_leaves(result, lambda leaf: own.get(leaf, leaf) if type(leaf) is SymBit else leaf)
