"""Flow charts, measurement patterns and process patterns."""

import math
import shutil
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import qlambda
from tests.support import (
    EXAMPLES,
    I2,
    MODELS,
    H,
    X,
    assert_same_blocks,
    choi,
    cli,
    close,
    random_density,
    randoms,
    refusal,
    term,
)

RHO = random_density(4, np.random.default_rng(1))
A, D = RHO[:2, :2], RHO[2:, 2:]
ZERO = np.zeros((2, 2))


def main_of(text, language):
    """Whatever a test says of a program, it says of its printed translation too."""
    module = qlambda.loads(text, language=language)
    again = qlambda.loads(module.translate()).term()
    assert str(again.type) == str(module.term().type)
    if "int" not in str(again.type).partition("-o")[0]:
        assert module.term().equiv(again)
    return module.term()


def model(name):
    return main_of((MODELS / name).read_text("utf-8"), name.split(".")[1])


def matrix(rows):
    return np.array(rows) @ [1, 1j]


def test_three_teleportations_are_one_map():
    three = [
        qlambda.load(EXAMPLES / "teleport.qlam").term("teleport"),
        model("teleport_while.qpl"),
        model("teleport_pattern.mc"),
    ]
    assert all(first.equiv(second) for first, second in combinations(three, 2))
    assert three[1].denote().blocks[0].matrix == close(choi(I2))


def test_import_binds_main_to_the_name(tmp_path):
    shutil.copytree(MODELS, tmp_path, dirs_exist_ok=True)
    (tmp_path / "bell.qasm").write_text('include "stdgates.inc"; qubit q; x q; bit b = measure q;')
    (tmp_path / "all.qlam").write_text("import teleport_while import teleport_pattern import reset import bell")
    module = qlambda.load(tmp_path / "all.qlam")
    assert module.term("compose teleport_while teleport_pattern").equiv("id")
    assert module.term("<bell, meas (reset (new 1))>").run().value == "<1, 0>"


def test_selingers_flow_chart():
    chart = model("flow_chart.qpl")
    assert chart.denote().apply(RHO)["<q0, q1>"] == close(np.block([[X @ A @ X + D, ZERO], [ZERO, ZERO]]))
    assert chart.wp(RHO).matrices["<q0, q1>"] == close(np.block([[X @ A @ X, ZERO], [ZERO, A]]))


def test_selingers_recursive_procedure():
    expected = np.block([[A, ZERO], [ZERO, np.diag([RHO[2, 2] + RHO[3, 3] / 3, 2 * RHO[3, 3] / 3])]])
    assert model("recursive.qpl").denote().apply(RHO)["<q0, q1>"] == close(expected)


def test_states_after_each_statement_are_the_slides():
    given = str([[f"{z.real} + {z.imag} * i" for z in row] for row in RHO.tolist()]).replace("'", "")
    notes = cli("denote", MODELS / "flow_chart.qpl", "--annotate", "--input", given, "--json").json["annotations"]
    corners = {
        "then": (ZERO, D),
        "p *= X": (D, ZERO),
        "else": (A, ZERO),
        "q *= X": (X @ A @ X, ZERO),
        "end": (X @ A @ X + D, ZERO),
    }
    expected = {name: np.block([[top, ZERO], [ZERO, bottom]]) for name, (top, bottom) in corners.items()}
    assert_same_blocks({note["statement"]: matrix(note["blocks"][0]["matrix"]) for note in notes}, expected)


def test_preconditions_before_each_statement_are_the_slides():
    notes = cli("wp", MODELS / "flow_chart.qpl", "--annotate", "--post", "\\<p, q>. meas q", "--json").json[
        "annotations"
    ]
    diagonals = {"measure p": [1, 0, 0, 1], "p *= X": [0, 1, 0, 1], "q *= X": [1, 0, 1, 0]}
    assert_same_blocks(
        {note["statement"]: matrix(note["blocks"][0]["matrix"]) for note in notes},
        {k: np.diag(v) for k, v in diagonals.items()},
    )


def test_annotations_go_into_loops():
    forward = cli("denote", MODELS / "teleport_while.qpl", "--annotate", "--input", "H (new 0)")
    backward = cli("wp", MODELS / "teleport_while.qpl", "--annotate", "--post", "meas")
    assert (
        (forward.status, backward.status) == (0, 0) and "first round" in forward.out and "apply H to b" in backward.out
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "new qbit q; apply H to q; new bit a, b; measure q in a; measure q in b; output a, b",
            {"<0, 0>": 0.5, "<1, 1>": 0.5},
        ),
        ("new int n := 5; new int f := 1; while n > 0 do { f := f * n; n := n - 1 } output f, n", {"<120, 0>": 1}),
        (
            "new int n := 7; new bit b := n / 2 = 3 and not (n mod 2 <= 0) or false; "
            "n := n + b; b := b xor 1; output n, b",
            {"<8, 0>": 1},
        ),
        (
            "new int n := 2; new qbit q := 0; q *= Ry(pi / n); new int m; measure q in m; m := m + 2; output m",
            {"2": 0.5, "3": 0.5},
        ),
        (
            "gate N = [[0, 1], [1, 0]]; new qbit let, H := 0; let *= N; let, H *= ctrl N; "
            "new bit X; measure H in X; output X",
            {"1": 1},
        ),
        (
            "proc down(n : int, b : bit) { if n > 0 then { b := not b; down(n - 1, "
            "b) } } new bit r; down(3, r); output r",
            {"1": 1},
        ),
        (
            "proc a(q : qbit) { q *= H; measure q then b(q) } proc "
            "b(q : qbit) { a(q) } new qbit q; a(q); new bit r; measure q in r; output r",
            {"0": 1},
        ),
        (
            "new qbit p, q; p *= H; q ⊕= p; discard p; q *= H; measure q then new bit p := "
            "1 else new bit p := 0; output p",
            {"0": 0.5, "1": 0.5},
        ),
    ],
)
def test_flow_charts(text, expected):
    assert dict(main_of(text, "qpl").distribution()) == close(expected)


def test_a_chart_with_classical_inputs():
    assert main_of("input b : bit, q : qbit; if b then q *= X; output q, b", "qpl").equiv(
        term("\\<b, q>. <when b X (I q), b>")
    )


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("proc f(a, b : qbit) { skip } f(p, p)", "repeated-qubit"),
        ("output p, p", "repeated-qubit"),
        ("measure p then discard p else discard p; output p", "discarded"),
        ("while true do { new qbit r := 0 }", "unbalanced"),
        ("if true then discard p", "unbalanced"),
        ("proc f(a : qbit) { discard a }", "unbalanced"),
        ("new qbit p := 0", "duplicate-name"),
        ("p *= CNOT", "type-mismatch"),
        ("if p = 1 then skip", "type-mismatch"),
        ("new bit b := 2", "type-mismatch"),
        ("new qubit r", "unknown-type"),
        ("gate UB = [[1, 0, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0], [0, 1, -1, 0]]", "bad-matrix"),
    ],
)
def test_refused_charts(text, code):
    diagnostic = refusal(qlambda.loads, f"input p : qbit;\n{text}", language="qpl")
    assert (diagnostic.code, diagnostic.line) == (code, 2)


@pytest.mark.parametrize("operator", ["<=", ">=", "<>", "&&", "||", "⊕="])
def test_a_chart_that_ends_in_an_operator(operator):
    start = "b" if operator == "⊕=" else "b := b"
    diagnostic = refusal(qlambda.loads, f"new bit b := 0;\n{start} {operator}", language="qpl")
    assert (diagnostic.code, diagnostic.line) == ("syntax", 2)


def test_the_papers_judgement():
    judgement = "x : qbit^{i}, si : signal^{i}_{j,k}, sj : signal^{j}_{k} ⊢ main : qbit^{k}"
    assert cli("check", MODELS / "teleport_pattern.mc").out.splitlines()[0] == judgement


@pytest.mark.parametrize(
    ("text", "gate"),
    [
        ("input x : 1; output 2; X[2] !s meas[1] s 0 E[1, 2] prep[2] x", "H"),
        (
            "input x : 1, 2; output 1, 4; X[4] !t Z[4] !s Z[1] !s meas[3] t 0 meas[2] s 0 E[1, "
            "3] E[2, 3] E[3, 4] prep[4] prep[3] x",
            "CNOT",
        ),
        (
            """input x : 1; output 5;
               X[5] !b ⊕ !d Z[5] (!a ⊕ !c) meas[4] d 0 meas[3] c rot (-0.9) !b false meas[2] b (rot (-0.5) !a false)
               meas[1] a -0.1 + -0.2 E[4, 5] E[3, 4] E[2, 3] E[1, 2] prep[5] prep[4] prep[3] prep[2] x""",
            "\\q. Rx 0 (Rz 0.9 (Rx 0.5 (Rz 0.3 q)))",
        ),
        ("input x : i; output j; X[j] !s ⊕ true meas[i] s (rot 0 false true) E[i, j] prep[j] x", "H"),
        ("output a, b; X[a] true |0->[a, b]", "<new 1, H (new 1)>"),
        ("output a; [0.6, 0.8 * i][a]", "S (Ry (2 * acos 0.6) (new 0))"),
    ],
)
def test_patterns_against_their_gates(text, gate):
    assert main_of(text, "mc").equiv(term(gate))


def test_a_cluster_of_200_qubits_with_every_e_first():
    last = 200
    sums = [" ⊕ ".join(f"!s{k}" for k in range(start, last, 2)) for start in (1, 0)]
    commands = [f"X[{last}] {sums[0]} Z[{last}] {sums[1]}", *(f"meas[{k}] s{k} 0" for k in reversed(range(last)))]
    commands += [f"E[{k}, {k + 1}]" for k in range(last)] + [f"prep[{k + 1}]" for k in range(last)]
    module = qlambda.loads(f"input x : 0; output {last}; {' '.join(commands)} x", language="mc", max_memory=2**20)
    assert abs(module.term("main (T (H (new 0)))").run().state @ [1, 1j**-0.5]) == close(math.sqrt(2))
    assert module.term().equiv("id")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("output i; X[i] !s x", "read before it is set"),
        ("output j; X[i] true meas[i] s 0 prep[j] x", "after it is measured"),
        ("output i; prep[i] meas[i] s 0 x", "used again"),
        ("output i, j; prep[j] prep[j] x", "prepared twice"),
        ("output i; prep[j] x", "never measured"),
        ("output i; meas[i] s 0 x", "an output after it is measured"),
        ("output i; E[i, k] x", "not prepared"),
        ("output; meas[j] s 0 meas[i] s 0 prep[j] x", "set twice"),
    ],
)
def test_ill_typed_patterns(text, words):
    diagnostic = refusal(qlambda.loads, f"input x : i;\n{text}", language="mc")
    assert (diagnostic.code, diagnostic.line) == ("bad-pattern", 2) and words in diagnostic.message


@pytest.mark.parametrize(
    ("language", "text", "said", "advice"),
    [
        ("mc", "output i; prep i", "expected a command", "the commands are"),
        ("mc", "output i; H[i] prep[i]", "expected a command", "the commands are"),
        ("mc", "input x : i; output i; H[i] x", "expected a command", "the commands are"),
        ("mc", "output i; X[i] true x", "no input is declared", "begin with `input x : i;`"),
        ("mc", "output i; meas[j] s 2pi prep[i, j]", "expected a command", ""),
        ("qpl", "new int n; if n then skip", "a bit is needed", "compare it"),
        ("qpl", "if 0.5 then skip", "a bit is needed", ""),
        ("qpl", "new qbit q; new int n := q", "an int is needed", "read a qubit"),
        ("qpl", "new qbit p, q; measure p in q", "a bit is needed", ""),
        ("qpl", "input a, a : qbit", "already", "give this one another name"),
        ("qasm", "OPENQASM 2.0; qubit[2] q;", "not defined", "`qubit` needs `OPENQASM 3;`"),
    ],
)
def test_help_is_given_only_where_it_helps(language, text, said, advice):
    diagnostic = refusal(qlambda.loads, text, language=language)
    assert said in diagnostic.message
    assert diagnostic.help.startswith(advice) if advice else not diagnostic.help


def test_the_reset_pattern():
    meaning = model("reset.qcp").denote()
    assert meaning.apply(A)["q0"] == close(np.diag([np.trace(A), 0])) and meaning.unfinished == 0
    assert cli("check", MODELS / "reset.qcp").out.startswith("measurement-only: yes")


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("initial i; final f; i = H.f", "H"),
        ("initial i; final f; i = Rz(exp(i pi)).f", "Rz (-1)"),
        (
            "initial i; final f; i = [H ⊗ X].j; j = [[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]].f",
            "\\<a, b>. CNOT <H a, X b>",
        ),
        ("initial i; final f; i = [|00><0| + |11><1|].f", "\\q. CNOT <q, new 0>"),
        ("initial i; final f; i = |-->.f", "<H (new 1), H (new 1)>"),
        ("initial i; final f; i = [sqrt(0.75) I, 1/2 X].f", "bit_flip 0.25"),
        ("initial i; final f, g; i = [<0|].f + [|11><1|].g", "\\q. if meas q then inr <new 1, new 1> else inl ()"),
        (
            "initial a, b, f; final f; a = X.f; b = Rz(pi / 2).a",
            "\\s. match s with inl q -> X q | inr (inl q) -> X (S q) | inr (inr q) -> q",
        ),
    ],
)
def test_process_patterns(text, same):
    assert main_of(text, "qcp").equiv(term(same))
    assert qlambda.loads(text, language="qcp")._checked.translation.remarks == ("measurement-only: no",)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("i = [|0><0|].f", "incomplete-measurement"),
        ("i = H.g", "unknown-name"),
        ("i = H.f; f = H.f", "bad-pattern"),
        ("i = H.j; j = CZ.f", "bad-pattern"),
        ("i = Rz(1 + i).f", "bad-matrix"),  # exp(-iθZ/2) is unitary only for a real θ.
        ("i = CP(acos 2).f", "bad-matrix"),
        ("i = [1e200 X].f", "incomplete-measurement"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_refused_process_patterns(text, code):
    assert refusal(qlambda.loads, f"initial i; final f; {text}", language="qcp").code == code


@settings(max_examples=15)
@given(randoms)
def test_the_pure_denotation_abstracts_to_the_density_matrix_one(random):
    """Theorem 3.9, and both against iterating the pattern's own equations."""
    generator, sizes = (
        np.random.default_rng(random.getrandbits(32)),
        {"p": 2, "r": random.choice([1, 2, 4]), "f": 2, "g": 4},
    )
    moves = {"p": ["r", "r", "f"], "r": [random.choice("pf"), "g", "g"]}
    lines, operators = ["initial p; final f, g"], {}
    for process, targets in moves.items():
        height = sum(sizes[target] for target in targets) + 1
        rows = generator.normal(size=(height - 1, sizes[process])) + 1j * generator.normal(
            size=(height - 1, sizes[process])
        )
        rows[: sizes[targets[0]]] *= 0.02 if process == "r" else 1  # The way back is rare, so the tree stays small.
        operators[process] = np.split(np.linalg.qr(rows)[0], np.cumsum([sizes[target] for target in targets])[:-1])
        texts = [
            str([[f"{z.real} + {z.imag} * i" for z in row] for row in m.tolist()]).replace("'", "")
            for m in operators[process]
        ]
        lines.append(
            f"{process} = " + " + ".join(f"[{text}].{target}" for text, target in zip(texts, targets, strict=True))
        )
    states = Counter({"p": np.outer(H[0], H[0])})
    for _ in range(30):
        for process, targets in moves.items():
            state = states.pop(process, np.zeros((sizes[process],) * 2))
            for target, operator in zip(targets, operators[process], strict=True):
                states[target] = states[target] + operator @ state @ operator.conj().T
    expected = {"inl q0": states["f"], "inr <q0, q1>": states["g"]}
    module, mixture = qlambda.loads(";".join(lines), language="qcp"), Counter()
    for run, probability in module.term("main (H (new 0))").distribution(1e-10, states=True).states:
        mixture[run.value] = mixture[run.value] + probability * np.outer(run.state, run.state.conj())
    assert_same_blocks(mixture, expected)
    assert_same_blocks(module.term().denote().apply(np.outer(H[0], H[0])), expected)
