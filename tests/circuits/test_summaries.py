"""Counts from summaries equal the unrolled ones, or bound them, and reach circuits that cannot be unrolled."""

import pytest
from hypothesis import given, settings

import qlambda
from qlambda.api.modules import Module
from qlambda.base.decoding import Disk
from qlambda.base.limits import Limits
from qlambda.base.source import Source
from qlambda.circuits.circuit_types import has_exportable_type, initial_state
from qlambda.circuits.summaries import calls, execution, loops, recursions
from qlambda.circuits.summaries.meter import NoSummary
from qlambda.circuits.summaries.programs import summarised
from qlambda.frontends.translation import ReadOptions
from qlambda.quantum.marks import Detail
from tests.support import MODELS, cli, randoms, refusal, term

HUGE = 10**12
TOTALS = "qubits", "depth", "measurements", "toffoli", "t_count", "rotations", "two_qubit"


def random_program(random):
    """A program on three qubits, with combinators, ancillas, oracles, measurements, loops and recursion."""

    def on(pattern, body):
        return f"(\\<a, b, c>. let {pattern} = {body} in <a, b, c>)"

    def condition(counter):
        k = random.randrange(12)
        return random.choice(
            [f"lt {counter} {k}", f"{counter} == {k}", f"mod {counter} 2 == 0", f"le 30 (3 * {counter} + {k})"]
        )

    def pair(depth):
        """A unitary on two qubits."""
        if not depth or random.random() < 0.3:
            return random.choice(
                ["CNOT", "CP 0.3", "SWAP", "(\\<x, y>. <y, T x>)", "(\\<x, y>. <H x, Ry 1 y>)", "gphase 1"]
            )
        inner = f"({pair(depth - 1)})"
        return random.choice([f"adj {inner}", f"iterate {random.randrange(9)} {inner}", "ctrl (pow 0.5 (compose H S))"])

    def function(depth, is_unitary):
        def inner(unitary=is_unitary):
            return function(depth - 1, unitary)

        turn = random.choice(["id", "(\\<a, b, c>. <b, T a, c>)"])

        def sometimes(counter):
            gate = random.choice([f"Rz (pi * to_real {counter} / 4)", f"pow (to_real {counter}) S"])
            return random.choice([f"when ({condition(counter)}) ({inner()}) x", f"{on('a', f'{gate} a')} x"])

        times = random.choice([0, 1, 2, 3, 7, 11])
        leaves = [
            lambda: on("a", f"{random.choice(['H', 'T', 'S', 'X', 'SX', 'Rz 0.2'])} a"),
            lambda: on("<c, a>", f"({pair(2)}) <c, a>"),
            lambda: f"ctrl ({pair(2)})",
            lambda: "CCNOT",
            lambda: "(\\<a, b, c>. <b, c, a>)",
            lambda: on("<<a, b>, c>", "oracle (\\<x, y>. or x y) <<a, b>, c>"),
            lambda: on("b", "with_ancilla (\\<z, b>. let <b, z> = CNOT (CNOT <b, z>) in <z, b>) b"),
        ]
        measuring = [
            lambda: on("a", "new (meas a)"),
            lambda: on("b", "when coin T b"),
            lambda: on("c", "when (xor coin coin) Z c"),
            lambda: on("c", "reset c"),
            lambda: on("a", "Rz (if coin then pi / 4 else 1) a"),
        ]
        nodes = [
            lambda: f"compose ({inner()}) ({inner()})",
            lambda: f"compose ({inner()}) ({inner()})",
            lambda: f"adj ({inner(True)})",
            lambda: f"iterate {times} ({inner()})",
            lambda: f"(let rec f (n : int) x = if n == 0 then x else f (n - 1) (f (n - 1) (({inner()}) x)) in f 2)",
            lambda: f"(let rec f (n : int) x = if le n 0 then x else ({inner()}) (f (n - 2) ({turn} x)) in f 17)",
            lambda: f"(let rec f (n : int) x = if le 14 n then x else f (n + 1) ({sometimes('n')}) in f 0)",
            lambda: f"(\\x. snd (iterate {times} (\\<(k : int), x>. <mod (3 * k) 7, {sometimes('k')}>) <1, x>))",
        ]
        if not is_unitary:
            leaves += measuring
            nodes += [
                lambda: f"(\\x. if coin then ({inner()}) x else ({inner()}) x)",
                lambda: f"(\\x. let m = coin in when m ({inner()}) (when (not m) ({inner()}) x))",
                lambda: f"(\\x. (if {random.choice(['coin', 'and coin coin'])} then {inner()} else {inner()}) x)",
                lambda: f"(\\x. fold (\\x _. ({inner()}) x) x (filter id [coin, coin]))",
                lambda: f"(\\x. iterate (to_int [coin, coin]) ({inner()}) x)",
                lambda: (
                    f"(\\x. let <m, n> = <coin, coin> in let g = \\x. if xor m n then ({inner()}) x else x in "
                    f"if xor m n then g x else g ({turn} x))"
                ),
                lambda: (
                    f"(let rec f (n : int) x = if n == 0 then x else "
                    f"if coin then f (n - 1) (({inner()}) x) else f (n - 1) x in f 3)"
                ),
                lambda: f"(let rec f x = if coin then x else f (({inner()}) x) in f)",
                lambda: f"(\\x. snd (iterate {times} (\\<m, x>. <coin, when m ({inner()}) x>) <0, x>))",
            ]
        return random.choice(nodes if depth else leaves)()

    body = f"({function(random.randrange(1, 4), False)})"
    return random.choice([f"\\(x : qbit * qbit * qbit). {body} x", f"measure ({body} <new 0, new 1, new 0>)"])


def forced(subject, expand):
    instance = subject._circuit_source().instance(Detail.WIRES if expand else Detail.LABELS)
    machine, inputs, _ = initial_state(instance, subject._limits, None)
    return summarised(machine, inputs, expand, has_exportable_type(instance)).resources


def numbers(resources, names):
    return {name: getattr(resources, name) for name in TOTALS} | {name: resources.gates.get(name, 0) for name in names}


def assert_agrees(subject, expand):
    """Every exact number is the unrolled one, and no bound is below it."""
    source = subject._circuit_source()
    found, unrolled = forced(subject, expand), source.count_exported() if expand else source.count_as_written()
    names = found.gates.keys() | unrolled.gates.keys()
    exact, bounds = numbers(found, names), numbers(found.at_most, names)
    for name, expected in numbers(unrolled, names).items():
        assert exact[name] in (None, expected), name
        assert bounds[name] is None or (expected is not None and expected <= bounds[name]), name
    return found


@pytest.mark.parametrize("is_eager_to_bound", [False, True])
@settings(max_examples=60)
@given(randoms)
def test_summaries_agree_with_unrolling(is_eager_to_bound, random):
    text, expand = random_program(random), random.random() < 0.5
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loops, "_STEPS_BEFORE_TRIAL", 0)
        patch.setattr(calls, "_MIN_STEPS_TO_KEEP", 0)
        patch.setattr(calls, "_LEVELS_PER_DESCENT", 2)
        patch.setattr(execution, "_ARMS_BEFORE_MEETING", 0)
        patch.setattr(recursions, "_MIN_LEVELS", 1)
        if is_eager_to_bound:
            patch.setattr(loops, "_AFFORDABLE_STEPS", 0)
            patch.setattr(calls, "_STEPS_BEFORE_GENERALISING", 0)
            patch.setattr(calls, "_MIN_STEPS_TO_GENERALISE", 0)
            patch.setattr(calls, "_MIN_STEPS_TO_BOUND", 0)
        try:
            found = assert_agrees(term(text), expand)
        except NoSummary:
            assert is_eager_to_bound or "if coin then x else f" in text
            return
    if not is_eager_to_bound and not any(word in text for word in ("coin", "meas a", "reset")):
        assert None not in (found.qubits, *found.gates.values())


@pytest.mark.parametrize(
    ("text", "qubits", "gates"),
    [
        ("iterate (10 ^ 12) (\\q. T (H q))", 1, {"H": HUGE, "T": HUGE}),
        ("let rec f (n : int) q = if n == 0 then q else H (f (n - 1) (T q)) in f (10 ^ 12)", 1, {"H": HUGE, "T": HUGE}),
        ("adj (ctrl (iterate (10 ^ 12) T))", 2, {"CTdg": HUGE}),
        ("phase_estimation 40 T", 41, {"CT": 2**40 - 1, "H": 80, "CP": 40 * 39 // 2}),
        ("iterative_phase_estimation 40 T", 2, {"CT": 2**40 - 1, "H": 80, "P": 1 + 40 * 39 // 2}),
        ("iterate (10 ^ 6) (iterate (10 ^ 6) (\\q. when coin X q))", 2, {"H": HUGE, "X": HUGE}),
        ("let rec f (n : int) q = if n == 0 then H q else f (n - 1) (f (n - 1) q) in f 60", 1, {"H": 2**60}),
        ("iterate 60 (\\u. compose u u) T", 1, {"T": 2**60}),
        ("iterate (10 ^ 12) (\\q. (if coin then S else T) q)", 2, {"H": HUGE, "S": HUGE, "T": HUGE}),
        ("iterate (10 ^ 12) (\\qs. at (to_int [coin, coin]) T qs) (qubits 4)", 5, {"H": 2 * HUGE, "T": HUGE}),
        (
            "let rec f n q = if n == 0 then q else if coin then f (n - 1) (T q) else f (n - 1) q in f (10 ^ 12)",
            2,
            {"H": HUGE, "T": HUGE},
        ),
        ("let rec f (n : int) q = if le n 2 then H q else f (n - 1) (f (n - 2) q) in f 32", 1, {"H": 2_178_309}),
        (
            "let rec f (n : int) q = if n == 10 ^ 12 then q else f (n + 1) (if mod n 4 == 0 then T q else H q) in f 0",
            1,
            {"T": HUGE // 4, "H": 3 * HUGE // 4},
        ),
        (
            "let rec f (n : int) q = if n == 0 then q else f (n - 1) (Rz (1 / to_real n) q) in f (10 ^ 12)",
            1,
            {"Rz": HUGE},
        ),
    ],
)
def test_huge_circuits_have_exact_gate_counts(text, qubits, gates):
    counted = term(text).count()
    assert (counted.qubits, counted.gates, counted.depth) == (qubits, gates, None)
    assert counted.at_most.depth >= max(gates.values())


@pytest.mark.parametrize("level", ["f (n - 1) (Rz (pi * to_real n / 4) q)", "Rz (pi * to_real n / 4) (f (n - 1) q)"])
def test_an_angle_from_a_counter_has_its_costs_bounded(level):
    counted = term(f"let rec f (n : int) q = if n == 0 then q else {level} in f (10 ^ 12)").count(expand=True)
    assert (counted.gates, counted.t_count, counted.rotations) == ({"Rz": HUGE}, None, None)
    assert HUGE // 2 <= counted.at_most.t_count <= HUGE


def test_a_summary_is_not_reused_under_another_assumption():
    inner = "let g a b = iterate (10 ^ 12) (\\q. if xor a b then S q else T q) in"
    counted = term(f"{inner} \\q. let <a, b> = <coin, coin> in if xor a b then X (g a b q) else X (g a b q)").count()
    assert counted.at_most.gates == {"H": 2, "X": 1, "S": HUGE, "T": HUGE}


def test_rounds_of_a_decoder_with_a_search_cost_a_multiple_of_one():
    one, many = (term(f"iterate {rounds} (protect steane_code id)").count() for rounds in (1, HUGE))
    assert many.gates == {name: HUGE * number for name, number in one.gates.items()}


@pytest.mark.parametrize("arm", ["gphase 1 <a, b>", "<b, a>"])
def test_a_condition_is_computed_for_an_arm_without_gates(arm):
    assert_agrees(term(f"\\<(a : qbit), (b : qbit)>. if xor coin coin then {arm} else <a, b>"), expand=True)


def test_calls_that_differ_in_an_angle_share_a_summary(monkeypatch):
    monkeypatch.setattr(calls, "_STEPS_BEFORE_GENERALISING", 10_000)
    monkeypatch.setattr(calls, "_STEPS_TO_SHOW_A_GAIN", 100_000)
    subject = term("fold (\\qs k. map (Rz (to_real k)) qs) (qubits 100) (range 1000)")
    assert forced(subject, expand=False).gates == {"Rz": 100_000}


@settings(max_examples=40)
@given(randoms)
def test_summaries_of_a_file_that_measures_and_resets(random):
    def statement():
        a, b, bit = *random.sample(["q[0]", "q[1]", "spare"], 2), f"c[{random.randrange(2)}]"
        gate = random.choice([f"h {a};", f"t {a};", f"cx {a}, {b};"])
        return random.choice(
            [gate, gate, f"{bit} = measure {a};", f"reset {a};", f"if ({bit}) {gate}", f"if (c == 2) {gate}"]
        )

    header = 'OPENQASM 3; include "stdgates.inc";\n// qlambda takes: q[0], q[1]\n// qlambda returns: q[0], q[1]\n'
    text = header + "qubit[2] q; qubit spare; bit[2] c;" + " ".join(statement() for _ in range(random.randint(1, 9)))
    caller = "import file def main x = let x = iterate 3 file x in <x, CNOT <H (new 0), new 0>>"
    subject = Module(Source("caller.qlam", caller), "", Limits(), ReadOptions(), Disk({"file.qasm": text})).term()
    assert_agrees(subject, expand=random.random() < 0.5)


def test_a_file_that_measures_has_a_profile():
    counted = qlambda.load(MODELS / "teleport.qasm").term().count(by_definition=True)
    assert counted.by_definition["main"].total["measurements"] == counted.measurements > 0


def test_grover_on_64_qubits():
    rounds, counted = 3 * 10**9, term("grover 64 3000000000 (all id)").count()
    assert (counted.qubits, counted.measurements) == (65, 64)
    assert counted.gates == {"H": 64 + 130 * rounds, "X": 130 * rounds, "oracle": rounds, "C" * 63 + "Z": rounds}


def test_a_loop_permutes_its_qubits_by_a_power():
    def swaps(rounds):
        return term(f"ctrl (iterate {rounds} (\\<a, b, c>. <H b, c, a>))").count().gates.get("CSWAP", 0)

    assert [swaps(3 * HUGE + extra) for extra in range(3)] == [0, 2, 2]


def test_a_bound_is_marked_as_one():
    arguments = "count", "-e", "iterate (10 ^ 12) H"
    assert "depth         at most 1,000,000,000,000\n" in cli(*arguments).out
    report = cli(*arguments, "--json").json
    assert (report["depth"], report["at_most"]["depth"], report["unbounded"]) == (None, HUGE, False)
    assert "at_most" not in cli("count", "-e", "iterate 1000 H", "--json").json


def test_a_loop_on_a_measurement_leaves_the_rest_exact():
    counted = term("compose (iterate (10 ^ 12) T) (repeat_until_success try_rotation)").count()
    assert (counted.gates["T"], counted.gates["CCNOT"], counted.at_most.gates["CCNOT"]) == (HUGE, None, None)


def test_a_profile_has_calls_and_total_and_own_gates():
    module = qlambda.loads("def layer q = T (H q)\ndef both q = X (layer (layer q))\ndef main = iterate (10 ^ 12) both")
    profile = module.term("main").count(by_definition=True, expand=True).by_definition
    rows = {
        name: (row.calls, row.total["gates"], row.own["gates"], row.total["t_count"]) for name, row in profile.items()
    }
    assert rows["layer"] == (2 * HUGE, 4 * HUGE, 4 * HUGE, 2 * HUGE)
    assert rows["both"] == (HUGE, 5 * HUGE, HUGE, 2 * HUGE)
    assert sum(row.own["gates"] for row in profile.values()) == 5 * HUGE


def test_the_repl_takes_the_flags():
    assert (
        "own gates" in (out := cli(stdin=":count --expand --by-definition iterate 3 T").out)
        and "t_count       3" in out
    )


def test_a_physical_estimate_is_the_estimators(monkeypatch):
    monkeypatch.setenv("QDK_PYTHON_TELEMETRY", "1")
    subject = term("iterate (10 ^ 6) (\\<a, b, c>. CCNOT <T a, b, c>)")
    found = subject.count(physical=True).physical
    from qdk import telemetry
    from qdk.estimator import LogicalCounts

    assert not telemetry.TELEMETRY_ENABLED
    expected = LogicalCounts({"numQubits": 3, "tCount": 10**6, "cczCount": 10**6}).estimate()
    assert (found.hardware, found.qubits) == ("qubit_gate_ns_e3", expected["physicalCounts"]["physicalQubits"])
    assert found.code_distance == expected["logicalQubit"]["codeDistance"]
    assert found.seconds == pytest.approx(expected["physicalCounts"]["runtime"] / 1e9)
    assert subject.count(hardware="qubit_gate_ns_e4").physical.code_distance < found.code_distance


@pytest.mark.parametrize(
    ("text", "hardware", "cause"),
    [
        ("T", "abacus", "no hardware model"),
        ("H", None, "only Clifford"),
        ("repeat_until_success try_rotation", None, "unbounded"),
        ("iterate (10 ^ 30) T", None, "more than"),
    ],
)
def test_an_estimate_is_refused_with_the_cause(text, hardware, cause):
    assert cause in refusal(term(text).count, physical=True, hardware=hardware).message
