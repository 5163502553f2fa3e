"""The kinds of factor against each other and against the paper's machine, and at widths that only they reach."""

import math
import pickle
import re
from collections import Counter
from contextlib import contextmanager
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import qlambda
from qlambda.quantum.states import capacity, kinds, memory, pairing, sparse, stabiliser
from qlambda.quantum.states.capacity import KindThresholds
from qlambda.quantum.states.mps import factor as mps_factor
from qlambda.simulation import single_run
from tests.machine.test_safety import small_program
from tests.support import (
    assert_same_blocks,
    blocks_of,
    cli,
    close,
    distribution,
    randoms,
    refusal,
    small_step_blocks,
    term,
)

FORCED = {
    "dense": KindThresholds(math.inf, 0, math.inf),
    "sparse": KindThresholds(2, 1, math.inf, 10**9),
    "stabiliser": KindThresholds(math.inf, 0, 2, 1),
    "all": KindThresholds(2, 0.3, 3, 3),
    "mps": KindThresholds(math.inf, 0, math.inf, mps_from=2, mps_heading_for=2, mps_least_bond=256),
    "all and mps": KindThresholds(2, 0.3, 3, 3, mps_from=3, mps_heading_for=3, mps_amplitudes=2, mps_least_bond=2),
}


@contextmanager
def forced(name, seen):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(memory, "AUTOMATIC", FORCED[name])
        patch.setattr(single_run, "WITH_PHASE", FORCED[name]._replace(stabiliser_from=math.inf))
        patch.setattr(sparse, "NARROW", 1)
        patch.setattr(stabiliser, "_DENSE_UP_TO", 1)
        patch.setattr(mps_factor, "_DENSE_UP_TO", 1)
        patch.setattr(kinds, "_SPARSE_BITS", 0)
        patch.setattr(pairing, "_COSTLY_BYTES_A_WIRE", 0)
        choose = memory.product_for

        def watched(operation, parts, *rest):
            product = choose(operation, parts, *rest)
            seen.update((type(part).__name__, type(product).__name__) for part in parts)
            return product

        patch.setattr(memory, "product_for", watched)
        yield


def random_circuit(random, width=5):
    lines = ["let qs = qubits 5 in"]
    for _ in range(random.randint(5, 25)):
        a, b, c = random.sample(range(width), 3)
        clifford = [
            *[f"let qs = on2 {a} {b} {random.choice(['CNOT', 'CZ', '(ctrl Y)', 'SWAP'])} qs in"] * 5,
            *[f"let qs = at {a} {random.choice(['H', 'H', 'S', 'Y', '(Rx (pi / 2))'])} qs in"] * 5,
            f"let <q, qs> = take {a} qs in let qs = at {b} (when (meas q) S) (new 1 :: qs) in",
            f"let qs = at {a} reset qs in",
        ]
        others = [
            f"let qs = at {a} {random.choice(['T', '(Ry 0.7)', '(Rz (pi / 2 + 1e-7))'])} qs in",
            f"let qs = on3 {a} {b} {c} {random.choice(['CCNOT', 'CSWAP', '(ctrl CH)'])} qs in",
            f"let qs = on3 {a} {b} {c} ((\\f. in_place f f) (\\<x, y, z>. <x, y, xor z (or x y)>)) qs in",
        ]
        lines.append(random.choice(others if random.random() < 0.12 else clifford))
    return " ".join([*lines, "let <front, back> = split_at 2 qs in <measure front, back>"])


def test_each_kind_gives_the_dense_answers():
    seen = Counter()

    @settings(max_examples=50)
    @given(randoms)
    def agree(random):
        subject, string = term(text := random_circuit(random)), "".join(random.choices("IXYZ", k=3))
        with forced("dense", seen):
            blocks, mean, run = blocks_of(subject.denote()), subject.expectation(string), subject.run(seed=3)
        chances = {value: np.trace(matrix).real for value, matrix in blocks.items()}
        for name in list(FORCED)[1:]:
            with forced(name, seen):
                assert_same_blocks(blocks_of(subject.denote()), blocks)
                assert subject.expectation(string) == close(mean)
                again = subject.run(seed=3)
                if not (again.forgot_qubits or run.forgot_qubits):
                    # A dropped qubit may take some of the global phase with it.
                    phase = np.vdot(run.state, again.state) if "reset" in text else 1
                    assert (again.value, again.state) == (run.value, close(phase * run.state))
                mixture, counts = Counter(), subject.sample(1000, seed=1)
                for each, chance in subject.distribution(states=True).states:
                    mixture[each.value] = mixture[each.value] + chance * np.outer(each.state, each.state.conj())
                assert_same_blocks(mixture, blocks)
                assert {value: counts[value] / 1000 for value in {*chances, *counts}} == close(chances, 0.08)

    agree()
    names = ["Dense", "Sparse", "Stabiliser"]
    assert [(before, after) for before in names for after in names if seen[before, after] < 3] == []
    assert seen["Dense", "MatrixProduct"] > 100


@settings(max_examples=60)
@given(randoms)
def test_each_kind_gives_the_states_of_the_papers_machine(random):
    subject, _ = small_program(random)
    expected = small_step_blocks(subject)
    for name in FORCED:
        with forced(name, Counter()):
            assert_same_blocks(blocks_of(subject.denote()), expected)


CLUSTER = "(fold (\\qs i. on2 i (i + 1) CZ qs) (map H (qubits {0})) (range ({0} - 1)))"

EDGES = [(i, j) for i, j in combinations(range(80), 2) if j == i + 1 or (i * i + 7 * j * j + i * j) % 23 == 1]
TANGLED = f"(fold (\\qs <i, j>. on2 i j CZ qs) (map H (qubits 80)) {EDGES})"


def test_few_amplitudes_at_any_width():
    assert distribution("sum (map (\\b. if b then 1 else 0) (measure (ghz 300)))") == close({"0": 0.5, "300": 0.5})
    assert list(distribution("measure (w 70)").values()) == close([1 / 70] * 70)
    added = "add <append (qubits 30) (map H (qubits 2)), prepare (to_bits 32 4000000000)>"
    assert distribution(f"to_int (measure (snd ({added})))") == close({str(4_000_000_000 + n): 0.25 for n in range(4)})
    assert term("to_int (measure (multiply_mod 7 1000003 (prepare (to_bits 20 999999))))").run().value == "999975"
    assert f"-1/√2 |{'0' * 40}⟩ - 1/√2 |{'1' * 40}⟩" in repr(term("gphase pi (ghz 40)").run())


def test_clifford_gates_at_any_width():
    subject = term(CLUSTER.format(100))
    assert subject.expectation({"I" * 40 + "ZXZ" + "I" * 57: 2, "X" + "I" * 99: 5}) == close(2)
    printed = repr(pickle.loads(pickle.dumps(subject.run())))
    generators = re.findall(r"^  ([-+])([IXYZ]{100})$", printed, re.MULTILINE)
    assert subject.expectation({letters: int(sign + "1") for sign, letters in generators}) == close(64)
    assert "is stabilised by" in printed and printed.endswith("... and 36 more\nup to a global phase")
    rest = f"let <front, back> = split_at 3 {CLUSTER.format(100)} in measure (at 1 H front)"
    assert distribution(rest) == close(dict.fromkeys(["[0, 0, 0]", "[0, 1, 1]", "[1, 0, 1]", "[1, 1, 0]"], 0.25))
    assert len(term(f"measure {CLUSTER.format(100)}").sample(50)) == 50


def test_what_fits_keeps_its_phase():
    state = term(f"gphase 0.5 {CLUSTER.format(18)}").run().state
    assert state[0] == close(np.exp(0.5j) / 2**9)


def test_the_repl_holds_wide_states():
    entries = f"import registers\nlet qs = {CLUSTER.format(60)}\n:exact let <q, _> = take 0 qs in meas q\nlet _ = qs\n"
    result = cli("repl", stdin=entries)
    assert not result.err and "is stabilised by" in result.out and "0.5 (1/2)" in result.out


def test_a_state_of_no_kind_is_refused_with_its_width_and_its_gate(monkeypatch):
    monkeypatch.setattr(kinds, "MAX_BOND", 32)
    found = refusal(term(f"at 3 T {TANGLED}").run)
    assert found.code == "memory-limit" and "`T`" in found.message and "80 entangled qubits" in found.message
    assert "a matrix-product state needs a bond dimension above 32" in found.message


def test_without_stim(monkeypatch):
    monkeypatch.setattr(kinds, "has_stim", lambda: False)
    monkeypatch.setattr(memory, "has_stim", lambda: False)
    assert len(distribution("measure (ghz 200)")) == 2
    wide = qlambda.loads("import registers", max_memory=2**24).term(TANGLED)
    assert "qlambda[fast]" in refusal(wide.run).help and not capacity.fits_dense(wide._limits, 80)
