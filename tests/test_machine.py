"""Runs, shots and exact distributions against closed forms."""

import math
import random
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import pairwise
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given, settings

import qlambda
from qlambda.base.limits import Limits
from qlambda.walks.sampling import Trunk
from qlambda.walks.setting import Setting
from tests.support import EXAMPLES, cli, close, distribution, randoms, refusal, small_step_blocks, term, value

RARE = "meas (Ry (2 * acos (sqrt 1e-6)) (new 1))"
MANY_BRANCHES = (
    "let rec walk n q = if n == 0 then [] else let <q, a> = CNOT <Ry 1 q, new 0> "
    "in meas a :: walk (n - 1) q in walk 13 (new 0)"
)


def test_teleportation_keeps_the_state_on_every_branch():
    main = qlambda.load(EXAMPLES / "teleport.qlam").term()
    for seed in range(12):
        assert abs(np.vdot(main.run(seed).state, [1, np.exp(0.25j * np.pi)])) == close(math.sqrt(2))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("meas (H (new 0))", {"0": 0.5, "1": 0.5}),
        ("let x = meas (H (new 0)) in xor x x", {"0": 1}),
        ("xor coin coin", {"0": 0.5, "1": 0.5}),
        ("let <a, b> = epr () in meas a", {"0": 0.5, "1": 0.5}),
        ("let <a, b> = epr () in meas (H a)", {"0": 0.5, "1": 0.5}),
        ("let <a, b> = epr () in let _ = meas b in meas (H a)", {"0": 0.5, "1": 0.5}),
        ("let rec f x = if coin then H (f x) else x in meas (f (new 0))", {"0": 5 / 6, "1": 1 / 6}),
        ("let rec f n = if coin then f (n + 1) else mod n 2 in f 0", {"0": 2 / 3, "1": 1 / 3}),
        (
            "let rec f n = if n == 0 then 0 else if n == 90 then 1 else f (if coin then n + 1 else n - 1) in f 30",
            {"0": 2 / 3, "1": 1 / 3},
        ),
        ('if meas (new 0) then error "never" else 3', {"3": 1}),
        ("meas (H (iterate 150 teleport (H (new 1))))", {"1": 1}),
        ("iterate 40 (\\q. fst (CNOT <H q, new 0>)) (new 0)", {"q0": 1}),
    ],
)
def test_exact_and_sampled(text, expected):
    result = term(text).distribution()
    assert dict(result) == close(expected)
    assert result.unfinished <= 1e-12
    if "== 90" not in text:
        assert {key: count / 3000 for key, count in term(text).sample(3000, seed=2).items()} == close(expected, 0.04)
        assert term(text).run(seed=2).value in expected


@pytest.mark.parametrize(
    ("text", "expected", "unfinished"),
    [
        ("let rec f u = if meas (H (new 0)) then f u else f u in (f () : bit)", {}, 1),
        ("let rec f u = f u in if coin then f () else 0", {"0": 0.5}, 0.5),
        ("let rec f n = if n == 7 then 0 else f (mod (n + 1) 5) in if coin then f 0 else 1", {"1": 0.5}, 0.5),
        ("let rec f n = 1 + f (n + 1) in if coin then f 0 else 2", {"2": 0.5}, 0.5),
        (
            "let rec f q = let <q, a> = CNOT <q, new 0> in if meas a then f q else meas q in f (Ry 1 (new 0))",
            {"0": math.cos(0.5) ** 2},
            math.sin(0.5) ** 2,
        ),
        (
            "let rec stay u = if coin then stay u else stay u in let rec f "
            f"u = if {RARE} then (if coin then stay u else 1) else f u in f ()",
            {"1": 0.5},
            0.5,
        ),
    ],
)
def test_divergence_is_unfinished(text, expected, unfinished):
    result = term(text).distribution()
    assert (dict(result), result.unfinished) == (close(expected), close(unfinished))


def test_a_rare_exit_is_solved_while_the_state_keeps_turning():
    angle, p = 1e-6, 1e-6
    found = distribution(f"let rec f q = if {RARE} then meas q else f (H (H (Ry {angle} q))) in f (new 0)")
    mean_cosine = (p / (p * np.exp(1j * angle) - np.expm1(1j * angle))).real
    assert found == close({"0": (1 + mean_cosine) / 2, "1": (1 - mean_cosine) / 2})


def test_nested_rare_loops_leave_bystanders_alone():
    text = f"""
        let rec inner q = if {RARE} then q else inner (X q) in
        let rec outer q = if {RARE} then q else outer (inner q) in
        let others = ghz 12 in
        let q = outer (H (new 0)) in
        <meas (H q), fold xor 0 (measure (map H others))>"""
    assert distribution(text) == close({"<0, 0>": 1})


def test_a_search_that_cannot_finish_says_how_far_it_got():
    walk = qlambda.term(
        "let rec f n = if n == 0 then 0 else f (if coin then n + 1 else n * 2 - 2) in f 3", max_steps=10_000
    ).distribution()
    assert walk.unfinished > 0.1 and sum(walk.values()) + walk.unfinished == close(1)


def test_the_tolerance_bounds_what_is_cut_off():
    result = term("let rec f n = if coin then f (n + 1) else n in f 2").distribution(1e-3)
    assert 0 < result.unfinished <= 1e-3
    assert dict(result) == close({str(n + 2): 2.0 ** -(n + 1) for n in range(len(result))})


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9, 1e-12])
def test_nearly_equal_states_are_not_merged(gap):
    result = term(f"let q = Ry 1 (new 0) in let q = if coin then Ry {gap} q else q in let _ = coin in q").distribution(
        states=True
    )
    first, second = (run.state for run, _ in result.states)
    assert np.linalg.norm(first - second) == pytest.approx(gap / 2, rel=1e-3)


def test_a_tiny_difference_survives_to_be_magnified():
    text = "let q = if coin then Ry 1e-5 (new 0) else new 0 in let _ = teleport (new 0) in meas q"
    assert distribution(text)["1"] == pytest.approx(np.trace(small_step_blocks(term(text))["1"]).real, rel=1e-4)


def test_states_that_differ_by_a_phase_are_one():
    ((run, probability),) = term("iterate 5 teleport (H (new 0))").distribution(states=True).states
    assert (run.state, probability) == (close(np.array([1, 1]) / math.sqrt(2)), close(1))


def test_a_seed_repeats_and_its_neighbours_are_independent():
    coin = term("coin")
    tosses = [coin.run(seed).value for seed in range(-1000, 1000)]
    assert tosses[:50] == [coin.run(seed).value for seed in range(-1000, -950)]
    assert tosses.count("1") / 2000 == close(0.5, 0.04)
    assert sum(a == b for a, b in pairwise(tosses)) / 2000 == close(0.5, 0.04)


@settings(max_examples=10)
@given(randoms)
def test_trace_and_run_agree_on_a_seed(random):
    seed, subject = random.getrandbits(20), term("<coin, meas (Ry 1 (new 0)), measure (epr ())>")
    assert list(subject.steps(seed))[-1].term == subject.run(seed).value


def test_the_order_of_evaluation():
    assert refusal(term('(error "function") (error "argument")').run).message == "argument"
    assert refusal(term('<error "left", error "right">').run).message == "left"
    assert refusal(term('<1 / 0, error "right">').run).code == "arithmetic"
    assert [step.rule for step in term("meas (H (new 0))").steps()] == ["start", "new", "U", "meas"]


def test_a_measured_qubit_stays_in_the_papers_array():
    *_, last = term("<meas (new 1), H (new 0)>").steps()
    assert (last.qubits, last.term, last.state) == (
        ("q0", "q1"),
        "<1, q1>",
        close(np.array([0, 0, 1, 1]) / math.sqrt(2)),
    )


def test_a_trace_never_shows_a_captured_name():
    assert list(term(r"(\f. \H. <f, H>) H").steps())[-1].term == r"\H'. <H, H'>"


def test_the_first_qubit_is_the_most_significant():
    assert term("let <a, b> = CNOT <new 1, new 0> in <X b, [a], H (new 0)>").run().state == close(
        np.array([0, 0, 1, 1, 0, 0, 0, 0]) / math.sqrt(2)
    )


@pytest.mark.parametrize(
    ("text", "code", "column"),
    [
        ('<0, error "stop">', "error-called", 5),
        ("<0, 1 / 0>", "arithmetic", 5),
        ("<0, div 1 0>", "arithmetic", 5),
        ("<0, 9 ^ 9 ^ 9>", "arithmetic", 5),
        ("<0, 1e308 * 10>", "arithmetic", 5),
        ("<0, sqrt (-1)>", "arithmetic", 5),
        ("<0, exp 1000>", "arithmetic", 5),
        ("<0, to_real (10 ^ 400)>", "arithmetic", 5),
        ("<0, zip [0] []>", "error-called", 5),
        ("let rec f n = f (n * n) in f 2", "arithmetic", 18),
        ("<0, with_ancilla (\\<a, x>. CNOT <H a, x>) (new 0)>", "dirty-ancilla", 5),
        ("<0, oracle (\\x. [x]) <new 0, qubits 2>>", "shape-mismatch", 5),
        ("<0, adj (\\<a, b>. <append a b, []>) <qubits 1, qubits 1>>", "shape-mismatch", 5),
    ],
)
@pytest.mark.parametrize("mode", [["run"], ["run", "--exact"], ["run", "--shots", "9"], ["denote"]])
def test_a_failure_has_its_place(text, code, column, mode):
    result = cli(*mode, "-e", text, "--json")
    (diagnostic,) = result.json["diagnostics"]
    assert (result.status, diagnostic["code"], diagnostic["line"], diagnostic["column"]) == (3, code, 1, column)


@pytest.mark.parametrize("mode", [[], ["--shots", "9"]])
@pytest.mark.parametrize("text", ["let rec f u = f u in f ()", "let rec f u = if meas (new 0) then 0 else f u in f ()"])
def test_an_endless_run_names_the_flag(text, mode):
    result = cli("run", *mode, "-e", text, "--max-steps", "3000")
    assert result.status == 3 and "--max-steps" in result.err


def test_a_declared_measurement():
    module = qlambda.loads(
        """measurement Trine = [[[sqrt (2/3), 0]], [[-sqrt (1/6), sqrt (1/2)]], [[-sqrt (1/6), -sqrt (1/2)]]]
           measurement Weak = [[[1, 0], [0, 0.6]], [[0, 0], [0, 0.8]]]"""
    )
    assert [str(type) for type in module.types.values()] == ["!(qbit -o int)", "!(qbit -o int * qbit)"]
    assert dict(module.term("Trine (new 0)").distribution()) == close({"0": 2 / 3, "1": 1 / 6, "2": 1 / 6})
    blocks = small_step_blocks(module.term("Weak (H (new 0))"))
    assert blocks["<0, q0>"] == close(np.outer([1, 0.6], [1, 0.6]) / 2)
    assert refusal(module.term, "adj (\\q. snd (Weak q))").code == "not-unitary"


def test_the_cost_of_shots_follows_the_branches():
    trunk = Trunk(term("meas (iterate 14 teleport (H (new 0)))")._definition, Setting(Limits()), 10**12, 1)
    assert trunk.visits <= 16 and trunk.counts.total() == 10**12


def test_a_seed_gives_the_same_counts_however_the_work_is_spread(tmp_path):
    (tmp_path / "helper.qlam").write_text(f"def many = {MANY_BRANCHES}")
    (tmp_path / "main.qlam").write_text("import helper def main = many")
    subject = qlambda.load(tmp_path / "main.qlam").term()
    (tmp_path / "helper.qlam").unlink()  # Workers need no files.
    assert len(Trunk(subject._definition, Setting(Limits()), 400, 5).part_numbers) == 32
    alone = subject.sample(400, seed=5)
    assert alone.total() == 400 and alone != subject.sample(400, seed=6)
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, get_context("spawn")) as processes:
        assert subject.sample(400, seed=5, executor=threads) == subject.sample(400, seed=5, executor=processes) == alone


def test_jobs_and_a_dask_cluster_give_those_counts_too():
    from distributed import LocalCluster

    def counts(*options):
        return cli("run", "-e", MANY_BRANCHES, "--shots", 300, "--seed", 1, "--json", *options).json["counts"]

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, worker_dashboard_address=None
    ) as cluster:
        assert counts() == counts("--jobs", 2) == counts("--scheduler", cluster.scheduler_address)


def test_nothing_global_changes():
    def state():
        return sys.getrecursionlimit(), random.getstate(), np.random.get_state()[1].tolist()

    before, subject = state(), term("teleport (H (new 0))")
    assert subject.run() and subject.sample(10) and subject.denote() and list(subject.steps())
    assert state() == before


def test_arithmetic():
    assert (
        value("<2 ^ 10, 2.0 ^ -1, 7 - 2 * 3, lt 1 2, le 2.5 2, [1, 2] != [1, 2], cos 0, acos 1>")
        == "<1024, 0.5, 1, 1, 0, 0, 1.0, 0.0>"
    )
