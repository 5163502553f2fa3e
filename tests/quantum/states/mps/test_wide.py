"""Programs that only a matrix-product state can run, against closed forms."""

import cmath
import math
import pickle
import re
from collections import Counter

import pytest

import qlambda
from qlambda.quantum.states import memory
from qlambda.quantum.states.mps import chain
from tests.quantum.states.test_kinds import CLUSTER
from tests.support import close, distribution, refusal, term

ANGLE = 0.9
ONE = math.sin(ANGLE / 2) ** 2


def parities(width):
    """Qubit `i` is the parity of `i + 1` coins, each of which is 1 with probability `ONE`."""
    return f"(fold (\\qs i. on2 i (i + 1) CNOT qs) (map (Ry {ANGLE}) (qubits {width})) (range {width - 1}))"


def string(width, letters):
    return "".join(letters.get(index, "I") for index in range(width))


@pytest.fixture
def kinds_made(monkeypatch):
    made, put = Counter(), memory.Memory.put

    def watched(self, factor):
        made[type(factor).__name__] = max(made[type(factor).__name__], len(factor.wires))
        return put(self, factor)

    monkeypatch.setattr(memory.Memory, "put", watched)
    return made


def test_shots_and_expectations(kinds_made):
    subject = term(parities(80))
    assert subject.expectation({string(80, {70: "Z", 79: "Z"}): 1, "Z" * 80: 0}) == close(math.cos(ANGLE) ** 9)
    assert kinds_made["MatrixProduct"] == 80 and kinds_made["Dense"] < 14
    counts = term(f"measure {parities(80)}").sample(500, seed=1)
    changes = sum(len(re.findall("(?=0, 1|1, 0)", value)) * count for value, count in counts.items())
    assert changes / (79 * 500) == close(ONE, 0.01)


SHAPES = {
    "next neighbours": [[(i, i + step) for step in (1, 2) for i in range(40 - step)]],
    "comb": [[(i, i + step) for step in (1, 2) for i in range(0, 40 - step, 2)]],
    "strip": [[(i, i + 3) for i in range(37)] + [(i, i + 1) for i in range(39) if i % 3 < 2]],
    "nested pairs": [[(i, 39 - i) for i in range(20)] + [(i, i + 1) for i in range(19)]],
    "rungs after a measurement": [[(i, i + 1) for i in range(39)], [(i, i + 20) for i in range(20)]],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_chain_finds_and_keeps_a_good_order(shape):
    """In a weighted graph state, ⟨X⟩ on a qubit is Re ((1 + exp(iθ)) / 2)^d, where d is its degree."""
    stages = ["".join(f"cp({ANGLE}) q[{a}], q[{b}];" for a, b in edges) for edges in SHAPES[shape]]
    gates = "h coin; c = measure coin; if (c) { z coin; }".join(stages)
    text = f'OPENQASM 3.0; include "stdgates.inc"; qubit[40] q; qubit coin; bit c; bit[40] d; h q; {gates} h q;'
    subject = qlambda.loads(text + "d = measure q;", language="qasm", max_memory=2**26).term()
    counts = subject.sample(200, seed=1)
    degrees = Counter(wire for edges in SHAPES[shape] for edge in edges for wire in edge)
    ones = sum(1 - (((1 + cmath.exp(1j * ANGLE)) / 2) ** degree).real for degree in degrees.values()) / 2
    found = sum(value[value.index("[") :].count("1") * count for value, count in counts.items())
    assert found / 200 == close(ones, 1.0)


def test_the_exact_distribution_of_a_few_qubits():
    few = f"let bits = measure {parities(60)} in <nth 55 bits, nth 58 bits>"
    same = (1 + math.cos(ANGLE) ** 3) / 4
    assert distribution(few) == close({"<0, 0>": same, "<1, 1>": same, "<0, 1>": 0.5 - same, "<1, 0>": 0.5 - same})


def test_branches_merge_after_feed_forward():
    hops = f"fold (\\qs i. at (3 * i) teleport qs) {parities(40)} (range 12)"
    subject = qlambda.loads("import protocols import registers").term(hops)
    assert subject.expectation(string(40, {0: "Z"})) == close(math.cos(ANGLE))
    assert subject.expectation("Z" * 40) == close(math.cos(ANGLE) ** 20)


def test_a_gate_with_many_controls_and_an_ancilla():
    flag = f"let <qs, flag> = ctrl_all X <map X {parities(30)}, new 0> in meas flag"
    assert distribution(flag)["1"] == close((1 - ONE) ** 30)
    undone = "with_ancilla (\\<a, qs>. take 0 ({} (on2 30 0 CNOT (a :: qs)))) " + parities(30)
    assert term(undone.format("on2 30 0 CNOT")).expectation("Z" * 30) == close(math.cos(ANGLE) ** 15)
    assert refusal(term(undone.format("id")).run).code == "dirty-ancilla"


def test_sparse_and_stabiliser_states_become_matrix_products():
    parity = "let bits = measure (map H (at 0 (Rz 0.1) (ghz 60))) in fold xor 0 bits"
    assert term(parity).sample(4000, seed=1)["1"] / 4000 == close(math.sin(0.05) ** 2, 0.004)
    assert term("map H (at 0 (Rz 0.1) (ghz 60))").expectation("Z" * 60) == close(math.cos(0.1))
    observable = {string(80, {2: "Z", 3: "X", 4: "Z"}): 1, "Z" * 80: 0}
    assert term(f"at 3 T {CLUSTER.format(80)}").expectation(observable) == close(math.sqrt(0.5))


def test_a_wide_oracle_falls_back_to_a_dense_state(kinds_made):
    small = qlambda.loads("import registers", max_memory=2**23)
    text = f"let <qs, flag> = oracle (all not) <{parities(15)}, new 0> in <meas flag, meas (nth 0 qs)>"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(memory, "AUTOMATIC", memory.AUTOMATIC._replace(mps_heading_for=14))
        assert small.term(text).distribution()["<1, 0>"] == close((1 - ONE) ** 15)
    assert kinds_made["MatrixProduct"] == 15 and kinds_made["Dense"] == 16


def test_growing_bonds_end_in_the_dense_state_and_its_shots(kinds_made, monkeypatch):
    layer = "\\qs. fold (\\qs i. on2 i ((5 * i + 3) mod 16) CNOT qs) (map (Ry 0.7) qs) (range 16)"
    subject = term(f"measure (iterate 3 ({layer}) {parities(16)})")
    expected = subject.sample(200, seed=1)
    monkeypatch.setattr(memory, "AUTOMATIC", memory.AUTOMATIC._replace(mps_heading_for=14))
    assert subject.sample(200, seed=1) == expected and kinds_made["MatrixProduct"] == 16


def test_what_fits_stays_dense(kinds_made):
    term(f"<measure {parities(16)}, measure {parities(16)}>").sample(2)
    assert kinds_made == {"Dense": 16}


def test_a_wide_state_is_printed_by_its_largest_terms():
    printed = repr(pickle.loads(pickle.dumps(term(parities(300)).run())))
    largest, terms = re.search(r"= ([-\de.]+) \((.*) \+ \.\.\. \(more terms\)\)", printed).groups()
    assert float(largest) / math.cos(ANGLE / 2) ** 300 == close(1, 1e-5) and terms.startswith(f"|{'0' * 300}⟩ + 0.483")


def test_truncation_beyond_its_total_is_refused(monkeypatch):
    monkeypatch.setattr(chain, "NOISE", 1e-10)
    weak = (
        "iterate 10 (\\qs. map (Rx 0.5) (fold (\\qs i. on2 i (i + 1) (CP 0.01) qs) qs (range 39))) (map H (qubits 40))"
    )
    found = refusal(term(weak).run)
    assert found.code == "memory-limit" and "would be truncated by more than 1e-09" in found.message
