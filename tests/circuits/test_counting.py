"""A count is never below that of a run, and a number is given only when it is shown."""

from collections import Counter
from random import Random

import pytest
from hypothesis import given, settings

from qlambda.evaluator.machine import Stop
from qlambda.quantum.gates import controlled_name
from qlambda.quantum.operations import Unitary
from tests.support import cli, randoms, term


def random_recursion(random):
    """A function `f n b q` that calls itself in any way, between gates and tests."""

    def test():
        return random.choice(
            ["coin", "coin", "b", f"n == {random.choice([2, 7, 1150])}", "mod n 3 == 0", "(and b coin)"]
        )

    def qubit(depth):
        gate = random.choice("HTSX")
        kind = random.choice(["gate", "call", "call", "when", "if"] if depth else ["q"])
        number = random.choice(["n", "n", "(n + 1)", "(n + 1)", "(mod (n + 1) 4)", "(if b then n + 1 else n)"])
        return {
            "q": lambda: "q",
            "gate": lambda: f"{gate} ({qubit(depth - 1)})",
            "call": lambda: f"f {number} {random.choice(['b', 'coin', '(not b)'])} ({qubit(0 if depth < 3 else 1)})",
            "when": lambda: f"when ({test()}) {gate} ({qubit(depth - 1)})",
            "if": lambda: f"if {test()} then {qubit(depth - 1)} else {qubit(depth - 1)}",
        }[kind]()

    last = f"when ({test()}) {random.choice('HTSX')} q"
    return f"let rec f (n : int) b q = if coin then {qubit(3)} else {last} in Y (f 0 1 (Z (new 0)))"


def gates_of_a_run(subject, random):
    """Any outcomes will do, since a count is for the worst of them."""
    machine, seen, bias = subject._setting.start(subject._definition)[0], Counter(), random.choice([0.5, 0.9, 1])
    while machine.advance() is Stop.MEASURING:
        seen[None] += 1
        machine.answer([int(random.random() < bias and seen[None] < 2500)])
    gates = (each for each in machine.operations if isinstance(each, Unitary))
    return seen + Counter(controlled_name(each.gate, len(each.controls)) for each in gates)


def test_a_count_is_never_below_that_of_a_run():
    kinds = Counter()

    @settings(max_examples=25)
    @given(randoms)
    def bounded(random):
        text = random_recursion(random)
        found = (subject := term(text)).count()
        for _ in range(6):
            for name, number in gates_of_a_run(subject, Random(random.random())).items():
                bound = found.measurements if name is None else found.gates[name]
                assert bound is None or number <= bound, (text, name)
        kinds["finite" if found.depth else "bounded in part" if found.gates["Y"] else "not followed"] += 1

    bounded()
    assert kinds["finite"] >= 3 and kinds["bounded in part"] >= 10, kinds


@pytest.mark.parametrize(
    ("text", "gates", "qubits"),
    [
        ("let rec f q = if coin then q else if coin then H (f q) else T (f q) in f", {"H": None, "T": None}, 2),
        ("let rec f n q = if coin then f (n + 1) (when (n == 5000) T q) else q in f 0", {"H": None, "T": None}, 2),
        ("let rec f n = if coin then f (n + 1) else n == 5000 in \\q. when (f 0) T q", {"H": None, "T": 1}, 2),
        ("let rec f q = if coin then snd (CZ <f (new 0), q>) else q in f", {"H": None, "CZ": None}, None),
    ],
)
def test_what_a_loop_can_repeat_has_no_bound(text, gates, qubits):
    found = term(text).count()
    assert (found.gates, found.qubits) == (gates, qubits)


def test_a_loop_that_cannot_be_followed_gives_least_numbers():
    grows = "let rec f (n : int) qs = if coin then measure qs else f (n + 1) "
    grows += "(if mod n 3 == 0 then new 0 :: qs else qs) in length (f 0 [])"
    report = cli("count", "-e", grows, "--json").json
    assert (report["qubits"], report["gates"], report["unbounded"]) == (None, {"H": None}, True)
    assert report["at_least"]["gates"]["H"] > 1000


def test_a_recursion_on_a_measured_number_is_bounded_by_it():
    assert term("iterate (to_int [coin, coin, coin]) T").count().gates == {"H": 3, "T": 7}


def test_least_numbers_are_printed_as_such():
    lines = cli("count", "-e", "let rec f n = if n == 9999 then 0 else if coin then f (n + 1) else 1 in f 0").out
    assert "measurements  at least 1,101" in lines and "qubits        1" in lines
