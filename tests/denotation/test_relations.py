"""CPM(Rel) against Churchill's two semantics, each written out here, and against probabilities."""

import json
from itertools import product

import pytest
from hypothesis import given, settings

import qlambda
from tests.machine.test_safety import small_program
from tests.support import MODELS, cli, randoms, refusal, term

# A basis state of the qubits p and q is 2 p + q, and a gate is the states that each is related to.
GATES = {
    "p *= X": [{2}, {3}, {0}, {1}],
    "p, q *= CNOT": [{0}, {1}, {3}, {2}],
    "q, p *= CNOT": [{0}, {3}, {2}, {1}],
    "q *= T": [{0}, {1}, {2}, {3}],
    "q *= H": [{0, 1}, {0, 1}, {2, 3}, {2, 3}],
    "q, p *= CH": [{0}, {1, 3}, {2}, {1, 3}],
}
TESTS = {"a": lambda a, b: a, "b": lambda a, b: b, "not a": lambda a, b: 1 - a, "a xor b": lambda a, b: a ^ b}


def random_commands(random, gates, depth=0):
    def command():
        kind = random.choice(["gate", "gate", "measure", "assign", *["if", "while"] * (depth < 2)])
        test, variable = random.choice(list(TESTS)), random.randrange(2)
        if kind in ("if", "while"):
            return kind, test, *(random_commands(random, gates, depth + 1) for _ in range(1 + (kind == "if")))
        return (
            (kind, random.choice(gates))
            if kind == "gate"
            else (kind, variable, test if kind == "assign" else random.randrange(2))
        )

    return tuple(command() for _ in range(random.randint(1, 4)))


def written(commands):
    def one(command):
        match command:
            case "gate", name:
                return name
            case "assign", variable, test:
                return f"{'ab'[variable]} := {test}"
            case "measure", variable, qubit:
                return f"measure {'qp'[qubit]} in {'ab'[variable]}"
            case "if", test, then, otherwise:
                return f"if {test} then {written(then)} else {written(otherwise)}"
        return f"while {command[1]} do {written(command[2])}"

    return "{ " + "; ".join(map(one, commands)) + " }"


def updated(store, variable, value):
    return (store[0], value) if variable else (value, store[1])


def operational(commands, store, vector):
    """§3.3: the final configurations, where a pure state is a set of basis states."""
    seen, pending, final = set(), [(commands, store, vector)], set()
    while pending:
        if (configuration := pending.pop()) in seen or not configuration[2]:
            continue
        seen.add(configuration)
        commands, s, phi = configuration
        match commands:
            case ():
                final |= {(s, i, j) for i in phi for j in phi}
            case ("gate", name), *rest:
                pending.append((tuple(rest), s, frozenset().union(*(GATES[name][i] for i in phi))))
            case ("assign", variable, test), *rest:
                pending.append((tuple(rest), updated(s, variable, TESTS[test](*s)), phi))
            case ("measure", variable, qubit), *rest:
                pending += [
                    (tuple(rest), updated(s, variable, v), frozenset(i for i in phi if i >> qubit & 1 == v))
                    for v in (0, 1)
                ]
            case ("if", test, then, otherwise), *rest:
                pending.append(((*(then if TESTS[test](*s) else otherwise), *rest), s, phi))
            case ("while", test, body), *rest:
                pending.append(((*body, *commands) if TESTS[test](*s) else tuple(rest), s, phi))
    return final


def relation_of(commands):
    text = f"input a, b : bit, p, q : qbit; {written(commands)}; output a, b, p, q"
    subject = qlambda.loads(text, language="qpl").term()
    found = subject.relation()
    assert found.is_complete

    def store(label):
        return qlambda.to_python(label)[:2]

    return subject, {
        ((store(block.input), int(i, 2), int(j, 2)), (store(block.output), int(k, 2), int(m, 2)))
        for block in found.blocks
        for (i, j), (k, m) in block.pairs
    }


@settings(max_examples=60)
@given(randoms)
def test_the_denotation_is_what_the_reductions_give(random):
    """Proposition 3.2."""
    commands = random_commands(random, list(GATES))
    _, relation = relation_of(commands)
    for store, size in product(product((0, 1), repeat=2), (1, 2, 3)):
        vector = frozenset(random.sample(range(4), size))
        image = {after for (s, i, j), after in relation if s == store and {i, j} <= vector}
        assert image == operational(commands, store, vector)


@settings(max_examples=40)
@given(randoms)
def test_the_models_agree_on_permutations_and_measurements(random):
    subject, relation = relation_of(random_commands(random, list(GATES)[:3]))
    nonzero = {
        (
            (qlambda.to_python(block.input)[:2], row // 4, column // 4),
            (qlambda.to_python(block.output)[:2], row % 4, column % 4),
        )
        for block in subject.denote().blocks
        for row, column in zip(*(abs(block.matrix) > 1e-9).nonzero(), strict=True)
    }
    assert relation == nonzero


@settings(max_examples=100)
@given(randoms)
def test_whatever_has_a_positive_probability_is_possible(random):
    subject, _ = small_program(random)
    assert set(subject.distribution()) <= set(subject.possibilities().possible)


@pytest.mark.parametrize(
    ("text", "possible"),
    [
        ("meas (H (H (new 0)))", ["0", "1"]),
        ("meas (Rx pi (new 0))", ["1"]),
        ("meas (Rx 1e-20 (new 0))", ["0", "1"]),
        ("to_int (measure (ghz 70))", ["0", str(2**70 - 1)]),
        ("let rec f n = if coin then f (mod (n + 2) 6) else n in f 0", ["0", "2", "4"]),
        ("let rec f q = if meas q then f (new 1) else 0 in f (new 1)", []),
        ("measure (mark (all id) (prepare [1, 0]))", ["[1, 0]"]),
        ("to_int (measure (add_constant 5 (prepare (to_bits 40 7))))", ["12"]),
    ],
)
def test_possible_values(text, possible):
    assert term(text).possibilities().possible == term(text).relation().possible == possible


def test_the_commands():
    report = json.loads(cli("run", "--exact", "--model", "rel", "-e", "meas (H (H (new 0)))", "--json").out)
    assert (report["possible"], report["complete"]) == (["0", "1"], True)
    endless = cli(
        "run",
        "--exact",
        "--model",
        "rel",
        "-e",
        "let rec f n = if coin then n else f (n + 1) in f 0",
        "--max-steps",
        10**5,
    )
    assert "perhaps more" in endless.out
    assert cli("denote", "--model", "rel", MODELS / "teleport_while.qpl").status == 0
    assert cli("run", "--model", "rel", "-e", "coin").status == 2
    assert refusal(term("compose H").relation).code == "no-denotation"
    assert refusal(term("with_ancilla (\\<a, q>. <X a, q>)").relation).code == "dirty-ancilla"
