"""Oracles as circuits: against their tables, in Aer, and at full size."""

from itertools import product
from random import Random

import pytest
from hypothesis import given, settings
from qiskit import qasm3
from qiskit_aer import AerSimulator

import qlambda
from qlambda.evaluator import oracles
from tests.support import cli, close, randoms, refusal, term


def number(random, depth):
    """An expression in the numbers `a` and `b`, and the same as a Python function."""
    if depth == 0:
        constant = random.randint(2, 9)
        return random.choice([("a", lambda a, b: a), ("b", lambda a, b: b), (str(constant), lambda a, b: constant)])
    (x, f), (y, g), (z, h) = (number(random, depth - 1) for _ in range(3))
    return random.choice(
        [
            (f"({x} + {y})", lambda *v: f(*v) + g(*v)),
            (f"({x} - {y})", lambda *v: f(*v) - g(*v)),
            (f"({x} * {y})", lambda *v: f(*v) * g(*v)),
            (f"(div {x} (abs {y} + 1))", lambda *v: f(*v) // (abs(g(*v)) + 1)),
            (f"(mod {x} (abs {y} + 2))", lambda *v: f(*v) % (abs(g(*v)) + 2)),
            (f"(if lt {x} {y} then {z} else {x})", lambda *v: h(*v) if f(*v) < g(*v) else f(*v)),
            (f"(if {x} == {y} then 3 else {z})", lambda *v: 3 if f(*v) == g(*v) else h(*v)),
            (f"(sum (filter (le 4) [{x}, {y}]))", lambda *v: sum(n for n in (f(*v), g(*v)) if n >= 4)),
            (f"(to_int (reverse (to_bits 3 {x})))", lambda *v: int(format(f(*v) % 8, "03b")[::-1], 2)),
            (f"(iterate (mod {x} 3) (\\n. n + 2) {y})", lambda *v: g(*v) + 2 * (f(*v) % 3)),
        ]
    )


def oracle_of(text):
    return f"oracle (\\<xs, ys>. let <a, b> = <to_int xs, to_int ys> in to_bits 3 {text})"


def bits(value):
    return [value >> 2 & 1, value >> 1 & 1, value & 1]


@settings(max_examples=40)
@given(randoms)
def test_a_compiled_oracle_has_the_table_of_its_function(random):
    text, function = number(random, 2)
    expected = {f"<<{bits(a)}, {bits(b)}>, {bits(function(a, b))}>": 1 / 64 for a, b in product(range(8), repeat=2)}
    whole = f"measure ({oracle_of(text)} <<map H (qubits 3), map H (qubits 3)>, qubits 3>)"
    for threshold, unused in ((0, "_tabulated"), (6, "_compiled")):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(oracles, "_ALWAYS_TABULATED", threshold)
            patch.delattr(oracles.OracleFunction, unused)
            assert dict(term(whole).distribution()) == close(expected), text


@settings(max_examples=8)
@given(randoms)
def test_aer_runs_the_export_and_finds_every_temporary_clean(random):
    text, function = number(random, 2)
    a, b, target = (random.randrange(2**n) for n in (3, 3, 3))
    subject = term(f"{oracle_of(text)} (prepare <<to_bits 3 {a}, to_bits 3 {b}>, {bits(target)}>)")
    circuit = qasm3.loads(subject.export())
    found = subject.count(expand=True)
    assert (found.qubits, found.depth) == (circuit.num_qubits, circuit.depth())
    assert (found.toffoli, sum(found.gates.values())) == (circuit.count_ops().get("ccx", 0), circuit.size())
    circuit.measure_all()
    (outcome,) = AerSimulator(method="matrix_product_state").run(circuit, shots=1).result().get_counts()
    assert outcome[::-1] == f"{a:03b}{b:03b}{target ^ function(a, b) % 8:03b}".ljust(circuit.num_qubits, "0"), text


def test_parity_takes_no_ancilla():
    found = term("\\<xs, (t : qbit)>. oracle (fold xor 0) <xs, t>").count(expand=True, length=1000)
    assert (found.qubits, found.gates) == (1001, {"CNOT": 1000})


def three_sat():
    random = Random(1)
    clauses = [[f"<{v}, {random.randrange(2)}>" for v in random.sample(range(100), 3)] for _ in range(400)]
    return f"oracle (\\xs. all (any (\\<i, s>. xor s (nth i xs))) {clauses}) <qubits 100, new 0>".replace("'", "")


@pytest.mark.parametrize(
    ("text", "most"),
    [
        ("compare <qubits 64, qubits 64, new 0>", 260),
        ("oracle (\\<a, b>. to_bits 64 (to_int a * to_int b)) <<qubits 32, qubits 32>, qubits 64>", 10_000),
        (three_sat(), 2500),
    ],
    ids=["lt", "product", "3-SAT"],
)
def test_sizes(text, most):
    found = term(text).count(expand=True)
    assert 0 < found.toffoli <= most and found.t_count == 7 * found.toffoli
    assert term(text).count().gates == {"oracle": 1}


def test_what_has_no_circuit_has_a_table_while_that_is_small():
    text = "oracle (\\xs. lt (sin (to_real (to_int xs))) 0)"
    assert dict(term(f"meas (snd ({text} <prepare (to_bits 6 4), new 0>))").distribution()) == {"1": 1}
    assert "ccx" in term(f"{text} <qubits 6, new 0>").export()
    found = refusal(qlambda.term(f"{text} <qubits 40, new 0>", max_steps=200_000).export)
    assert found.code == "no-circuit" and "sin" in found.span.text


def test_an_error_that_one_input_reaches_is_reported():
    text = 'oracle (\\xs. if to_int xs == {} then error "found" else 0) <qubits 40, new 0>'
    assert refusal(term(text.format(123456789012)).export).message == "found"
    assert term(text.format(2**40)).count(expand=True).gates == {}


@pytest.mark.parametrize(
    ("text", "costs"),
    [
        ("\\q. T (Tdg (S (Rz (pi / 4) (Rx 0.3 q))))", (0, 3, 1)),
        ("ctrl (ctrl CNOT)", (3, 21, 0)),
        ("\\x. ctrl CZ (CSWAP x)", (2, 14, 0)),
        ("ctrl S", (0, 3, 0)),
    ],
)
def test_the_convention_for_costs(text, costs):
    report = cli("count", "--expand", "--json", "-e", text).json
    assert (report["toffoli"], report["t_count"], report["rotations"]) == costs
    assert "toffoli" not in cli("count", "--json", "-e", text).json
