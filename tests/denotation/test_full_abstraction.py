"""Contexts that tell terms apart, and terms for any superoperator. What they produce is run."""

import json
import re
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qlambda
from tests.denotation.test_denotation import random_function
from tests.generator import DATA, Generator
from tests.support import MODELS, choi, cli, close, random_density, randoms, refusal

HEADER = "import algorithms\nimport protocols\nimport registers\ndef rec spin x = spin x\ndef stop = (spin () : unit)\n"


def tells_apart(first, second, header=HEADER, **options):
    """Whether the two differ. If so, the context is pasted below the header and run."""
    verdict = qlambda.loads(header).term(first).equiv(second, context=True, **options)
    if verdict.equivalent is not False:
        assert verdict.context is None
        return False
    assert verdict.context, (first, second, verdict.remarks)
    module = qlambda.loads(header + verdict.context)
    chances = [module.term(f"context ({text})").distribution().get("1", 0) for text in (first, second)]
    assert abs(chances[0] - chances[1]) > 1e-10
    assert chances == close([float(each) for each in re.findall(r"(\S+) for the", verdict.context)], 1e-9)
    return True


def test_random_functions_on_data():
    verdicts = Counter()

    @settings(max_examples=60)
    @given(randoms)
    def separated(random):
        generator = Generator(random)
        types = generator.data_type(1, False), generator.data_type(1, False)
        verdicts[tells_apart(*(random_function(random, generator, *types) for _ in range(2)), HEADER + DATA)] += 1

    separated()
    assert verdicts[True] >= 15


SHAPES = [
    "\\(f : qbit -o qbit) q. {} (f ({} q))",
    "\\(f : qbit -o bit) q. when (f ({} q)) {} (new 0)",
    "\\(k : (qbit -o qbit) -o qbit). {} (k (\\q. {} q))",
    "\\(k : (qbit -o bit) -o bit). let <a, b> = CNOT <{} (new 0), new 0> in <k (\\q. meas (snd (CNOT <a, {} q>))), b>",
    "let <a, b> = CNOT <{} (new 0), new 0> in <\\(). a, \\(c : !bit). when c {} b>",
    "\\(g : (qbit -o qbit) + qbit). match g with | inl f -> inl (\\q. f ({} q)) | inr q -> inr ({} q)",
    "\\(h : ((qbit -o qbit) -o qbit) -o qbit). h (\\f. {} (f ({} (new 0))))",
]


@settings(max_examples=40)
@given(randoms)
def test_random_terms_of_higher_order(random):
    shape, gates = random.choice(SHAPES), ["H", "(Rx 0.7)", "(compose S H)", "(compose T H)", "(Ry 2)"]
    first = random.choices(gates, k=2)
    second = [f"(compose (Rx 0.4) (compose (Ry 1) {gate}))" for gate in first]
    assert tells_apart(shape.format(*first), shape.format(*second))


@pytest.mark.parametrize(
    "terms",
    [
        ["let _ = stop in X", "\\q. let _ = stop in X q"],
        ["\\(b : !bit). let _ = stop in X", "\\(b : !bit) q. let _ = stop in X q"],
        ["<\\q. let _ = stop in X q, 0>", "<\\q. let _ = stop in X q, 1>"],
        ["\\(f : unit -o bit). 0", "\\(f : unit -o bit). and (f ()) 0", "\\(f : unit -o bit). f ()"],
        ["\\(f : unit -o bit). let _ = f () in X", "\\(f : unit -o bit) q. let _ = f () in X q"],
        ["if coin then -2 else 3", "if coin then -2 else 4", "3"],
        ["[0.5]", "[0.5, -1.5]", "[]"],
        ["P 1e-7", "id"],
    ],
)
def test_what_only_dropping_or_a_number_shows(terms):
    assert all(tells_apart(*pair) for pair in combinations(terms, 2))
    assert not tells_apart(terms[0], terms[0])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("map teleport", "at 30 Z"),
        ("add_constant 5", "add_constant 6"),
        ("\\bs. to_int bs - 9", "\\bs. if to_int bs == 3 then 6 else to_int bs - 9"),
        ("\\b qs. if b then inl (measure qs) else inr ()", "\\b qs. if b then inl (measure (at 3 X qs)) else inr ()"),
    ],
)
def test_wide_terms(first, second):
    assert tells_apart(first, second, length=40)


@pytest.mark.parametrize(
    "result", ["<meas {}, 3>", "if coin then inl 7 else inr (meas {})", "if coin then inl () else inr {}"]
)
def test_a_witness_on_a_result_of_several_kinds(result):
    assert tells_apart(*(f"\\q. {result.format(qubit)}" for qubit in ("q", "(H q)")), method="symbolic")


def test_a_witness_that_is_no_source_falls_back_on_matrices():
    assert tells_apart("\\(q : qbit). <q, 1.5>", "\\q. <q, 2.5>", method="symbolic")


def test_the_command(tmp_path):
    report = json.loads(cli("equiv", "--context", "--json", MODELS / "cx.qasm", MODELS / "swap.qasm").out)
    assert "def context" in report["context"] and "--inputs all" in report["remarks"][-1]
    context = qlambda.loads(report["context"]).term("context")
    chances = [
        context(qlambda.load(MODELS / name, inputs="all").term()).distribution().get("1", 0)
        for name in ("cx.qasm", "swap.qasm")
    ]
    assert sorted(chances) == close([0, 1])
    assert json.loads(cli("equiv", "--context", "--json", "-e", "H", "-e", "H").out)["context"] is None


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(0, 2), st.integers(0, 2), st.integers(1, 20), st.booleans())
def test_every_superoperator_is_a_term(seed, taken, returned, count, loses_trace):
    generator, count = np.random.default_rng(seed), max(count, 1 << taken)
    stacked = generator.normal(size=(count << returned, 1 << taken, 2)) @ [1, 1j]
    stacked = stacked / np.linalg.norm(stacked, 2) / 1.1 if loses_trace else np.linalg.qr(stacked)[0]
    operators = stacked.reshape(count, 1 << returned, -1)
    meaning, rho = qlambda.from_kraus(operators).denote(), random_density(1 << taken, generator)
    assert meaning.blocks[0].matrix == close(choi(*operators))
    assert [*meaning.apply(rho).values()] == [close(sum(each @ rho @ each.conj().T for each in operators))]


def test_such_a_term_is_an_argument_like_any_other():
    damping = qlambda.from_kraus([[[1, 0], [0, 0.6]], [[0, 0.8], [0, 0]]])
    assert qlambda.term("\\f. meas (f (f (new 1)))")(damping).distribution()["1"] == close(0.6**4)
    assert qlambda.term("compose H")(qlambda.from_kraus([np.diag([1, -1])])).equiv("compose X H")
    assert qlambda.from_kraus([np.zeros((2, 2))]).denote().unfinished == close(1)


@pytest.mark.parametrize(
    "operators", [[], np.eye(2), [np.eye(3)], [np.eye(2)] * 2, [np.eye(2), np.eye(4)], "X", [[[np.nan]]]]
)
def test_what_is_no_superoperator(operators):
    assert refusal(qlambda.from_kraus, operators).code == "bad-matrix"
