"""Unknown functions as holes: the argument of each call is an output of the harness, and its result an input.

A function that a context passes applies one completely positive map at every call, and that map may lose trace. A term
is therefore a polynomial in the map, with a homogeneous part for each number of calls. Two terms are equivalent exactly
if these parts agree once their holes are averaged over all permutations (Pagani, Selinger and Valiron,
arXiv:1311.2290). It is enough that they agree for one way of pairing the holes, which needs no average.

Each call has a *slot* of qubits, which starts with the call's result and ends with its argument. The slots of a
function are a shift register: a call swaps its argument in at one end, and its result out at the other.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from qlambda.base.source import Source
from qlambda.base.trampoline import Recursion, run
from qlambda.checker.checking import Constant
from qlambda.checker.definitions import Definition
from qlambda.checker.skeletons import BASE, Skeleton
from qlambda.circuits.circuit import Block, Circuit, If, While
from qlambda.modules.loader import Loader
from qlambda.proofs.quantifiers.functions import on_wires, wires_for
from qlambda.proofs.quantifiers.harnesses import Bindings
from qlambda.proofs.quantifiers.sources import list_text
from qlambda.quantum.gates import FIXED, Gate
from qlambda.quantum.operations import Unitary
from qlambda.syntax.primitives import Primitive, gate_primitive
from qlambda.syntax.printer import tuple_text
from qlambda.syntax.types import QBIT

_LIBRARY = r"""
-- This is given the type of `_SHARE`, so that every call of a hole can reach the same qubits.
def share qs () = qs

def rec shift q column = match column with [] -> q | slot :: rest -> shift (fst (SWAP <q, slot>)) rest

-- After k calls the k arguments are at the front. This moves them to the slots that their results came from.
def realigned flags column =
  fold (\xs used. match xs with [] -> [] | x :: rest -> if used then append rest [x] else x :: rest) column flags

-- An order is a Lehmer code: the index of each next element among those that are left.
def rec arranged order xs =
  match order with
  | [] -> xs
  | k :: rest -> match split_at k xs with
    | <front, x :: back> -> x :: arranged rest (append front back)
    | <front, []> -> front

def rec restored order xs =
  match <order, xs> with
  | <k :: rest, x :: xs> -> let <front, back> = split_at k (restored rest xs) in append front (x :: back)
  | <_, xs> -> xs

def rec uniform_below n =
  if n == 1 then 0 else if meas (Ry (2 * asin (sqrt (1 / to_real n))) (new 0)) then n - 1 else uniform_below (n - 1)

def rec random_order n = if n == 0 then [] else uniform_below n :: random_order (n - 1)
"""

_SHARE = Primitive("share", "!('u -o !(unit -o 'u))", 1, "", effect="calls an unknown function")


@cache
def _library() -> Mapping[str, Definition]:
    module = Loader(files={}).load(Source("<holes>", _LIBRARY, is_library=True), None)
    assert not module.diagnostics, module.diagnostics
    # No well-typed term could do this. It is safe, since a hole only ever swaps the states of the shared qubits.
    module.exports.definitions["share"].scheme = Constant(_SHARE).scheme
    return module.exports.definitions


# Counting the calls


def marked(functions: Mapping[str, Skeleton]) -> Bindings:
    """Bind each function to one that leaves a gate with its name in a recorded circuit, for each call."""
    texts, markers = {}, dict[str, Definition]()
    for name, function in functions.items():
        wires, marker = wires_for(function), f"call_of_{name}"
        markers[marker] = Constant(gate_primitive(marker, Gate(name, FIXED["I"].rows, declared=True), len(wires) - 1))
        texts[name] = on_wires(function, [f"{tuple_text(wires)} = {marker} {tuple_text(wires)}"])
    return Bindings(texts, markers)


def is_call(statement: object, name: str) -> bool:
    """Whether a statement is the mark of a call, or of its inverse. A user's gate with that name has other rows."""
    return (
        isinstance(statement, Unitary)
        and statement.gate.name.rstrip("†") == name
        and statement.gate.rows == FIXED["I"].rows
    )


class Calls(NamedTuple):
    """Bounds on how often a run calls a function. There is no upper bound if a loop calls it."""

    least: int
    most: int | None


def calls_in(circuit: Circuit, name: str) -> Calls:
    """Count the calls of a function in a circuit that was recorded with `marked` functions."""

    def of_block(block: Block) -> Recursion[Calls]:
        least, most, is_bounded = 0, 0, True
        for statement in block:
            arms = [Calls(1, 1) if is_call(statement, name) else Calls(0, 0)]
            if isinstance(statement, If):
                arms = [(yield of_block(statement.then)), (yield of_block(statement.otherwise))]
            elif isinstance(statement, While) and (yield of_block(statement.body)).most != 0:
                arms = [Calls(0, None)]
            least += min(arm.least for arm in arms)
            most += max(arm.most or 0 for arm in arms)
            is_bounded &= all(arm.most is not None for arm in arms)
        return Calls(least, most if is_bounded else None)

    return run(of_block(circuit.body))


# Slots


class Register(NamedTuple):
    """The slots of one function."""

    slots: int
    is_always_full: bool
    """Every run makes exactly one call for each slot. Otherwise a flag for each slot says whether it was used."""
    order: Sequence[int] | None
    """The slot of each call, or None for a uniformly random order."""


def register_for(name: str, circuits: Sequence[Circuit]) -> Register | None:
    """A register with enough slots for the calls of a function in any of these circuits. None if a loop calls it."""
    counts = [calls_in(circuit, name) for circuit in circuits]
    if any(calls.most is None for calls in counts):
        return None
    slots = max(calls.most or 0 for calls in counts)
    return Register(slots, all(calls.least == slots for calls in counts), None)


def with_holes(bindings: Bindings, functions: Mapping[str, Skeleton], registers: Mapping[str, Register]) -> Bindings:
    """Add a hole for each function that has a register. A call beyond the last slot is a run-time error."""
    texts, inputs, outputs = dict(bindings.texts), list(bindings.inputs), list(bindings.outputs)
    for name, (slots, is_always_full, order) in registers.items():
        wires, lets, guard = wires_for(functions[name]), [], ""
        # The last slot is used first.
        code = None if order is None else list_text(list(map(str, _lehmer_code(order[::-1]))))
        texts[f"{name}_order"] = f"random_order {slots}" if code is None else code
        for wire in wires:
            column = [f"{name}_{wire}_{slot}" for slot in range(slots)]
            inputs += [(qubit, BASE[QBIT]) for qubit in column]
            texts[f"{name}_{wire}"] = f"share (arranged {name}_order {list_text(column)})"
            lets.append(f"{wire} = shift {wire} ({name}_{wire} ())")
        columns = [f"({name}_{wire} ())" for wire in wires]
        if is_always_full:
            outputs += [f"restored {name}_order {column}" for column in columns]
        else:
            texts[f"{name}_flags"] = f"share (qubits {slots})"
            guard = f'if meas (shift (new 1) ({name}_flags ())) then error "`{name}` has no slot left" else '
            parts = [f"restored {name}_order (realigned flags {column})" for column in ["flags", *columns]]
            outputs.append(f"(let flags = measure ({name}_flags ()) in {tuple_text(parts)})")
        texts[name] = on_wires(functions[name], lets, guard)
    return Bindings(texts, {**bindings.names, **_library()}, inputs, outputs)


def _lehmer_code(permutation: Sequence[int]) -> list[int]:
    return [sum(later < element for later in permutation[index + 1 :]) for index, element in enumerate(permutation)]
