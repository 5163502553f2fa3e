"""Claims about every function. Each verdict is held against random channels, or against running its context."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import unitary_group

import qlambda
from qlambda.proofs.quantifiers.universal import UniversalClaim
from tests.support import distribution, randoms, refusal, term

CHANNEL, SOURCE = "(f : !(qbit -o qbit))", "(f : !(unit -o !bit))"
FAIR = "let a = f () in let b = {} () in if a == b then coin else a"
STOP = "(let rec never () = never () in never ())"
PAULI = "let <x, z> = {} in \\q. when x X (when z Z q)"

CASES = [
    (f"\\{CHANNEL} q. f (teleport (f q))", "\\f q. f (f q)", True),
    (f"\\{CHANNEL} q. f (teleport (f q))", "\\f q. f q", False),
    (f"\\{SOURCE}. " + FAIR.format("f"), "\\f. let _ = f () in let _ = f () in coin", True),
    (f"\\{SOURCE} g. " + FAIR.format("g"), "\\f g. let _ = f () in let _ = g () in coin", False),
    (f"\\{SOURCE}. " + FAIR.format("f"), "\\f. coin", False),
    (f"\\{SOURCE}. let a = f () in let _ = f () in a", "\\f. let _ = f () in f ()", True),
    (f"\\{SOURCE}. let a = f () in <a, a>", "\\f. <f (), f ()>", False),
    (f"\\{SOURCE}. if f () then f () else 0", "\\f. and (f ()) (f ())", False),
    (f"\\{SOURCE}. if f () then f () else (let _ = f () in 0)", "\\f. and (f ()) (f ())", True),
    (f"\\{CHANNEL} <p, q>. <f p, f q>", "\\f <p, q>. let q = f q in <f p, q>", True),
    (f"\\{CHANNEL} q. when coin f (f q)", "\\f q. f (when coin f q)", True),
    (f"\\{CHANNEL} q. when coin f (when coin f q)", "\\f q. if coin then f q else when coin (compose f f) q", True),
    (f"\\{CHANNEL} q. when coin f (when coin f q)", "\\f q. when coin (compose f f) q", False),
    (f"\\{CHANNEL} q. f (f (H (H (f (f q)))))", "\\f. iterate 4 f", True),
    (f"\\{CHANNEL} q. f (f (Z (f (f q))))", "\\f q. f (f (f (Z (f q))))", False),
    (f"\\{CHANNEL} q. if coin then f (f q) else {STOP}", f"\\f q. let q = f q in if coin then {STOP} else f q", True),
    (f"\\{CHANNEL} t q. f (Rz t (Rz t (f q)))", "\\f t q. f (Rz (2 * t) (f q))", True),
    (f"\\{CHANNEL} t q. f (Rz t (f q))", "\\f t q. Rz t (f (f q))", False),
    ("\\(f : !(bit + qbit -o bit + qbit)) x. f (f x)", "\\f. iterate 2 f", True),
    ("\\(f : !(bit + qbit -o bit + qbit)) x. f (f x)", "\\f. iterate 3 f", False),
    ("\\(f : !(qbit^2 -o qbit^2)) x. f (SWAP (SWAP (f x)))", "\\f x. f (f x)", True),
    ("\\(f : !(qbit^2 -o qbit^2)) x. f (SWAP (f x))", "\\f x. SWAP (f (f x))", False),
    ("\\f. deutsch (oracle f)", "\\f. xor (f 0) (f 1)", True),
    ("\\f. deutsch (oracle f)", "\\f. not (xor (f 0) (f 1))", False),
    # An oracle needs the whole table, so it does not return if any row does not.
    ("\\f. meas (snd (oracle f <new 0, new 0>))", "\\f. f 0", False),
    ("\\u (q : qbit). adj u (u q)", "\\u q. q", False),
    ("\\(u : !(qbit -o qbit)). compose (ctrl u) (ctrl u)", "\\u. ctrl (compose u u)", True),
    ("let b = coin in \\q. when b X q", "\\q. when coin X q", False),
    ("let b = coin in \\q. when b X q", "if coin then I else X", True),
    (PAULI.format("<coin, coin>"), PAULI.format("let b = coin in <b, xor b coin>"), True),
    (PAULI.format("<coin, coin>"), PAULI.format("let b = coin in <b, b>"), False),
    # These two sets of states agree on one copy and on two, and differ on three.
    (
        "let t = to_real (to_int [coin, coin]) * pi / 2 in \\(). Ry t (new 0)",
        "let t = if meas (Ry (2 * asin (sqrt (1 / 3))) (new 0)) then 0 else if coin then 2 else 4 in "
        "\\(). Ry (t * pi / 3) (new 0)",
        False,
    ),
    (f"\\{SOURCE}. let b = f () in \\q. when b X q", "\\f q. when (f ()) X q", False),
    (f"\\{SOURCE}. let b = f () in \\q. when b X q", "\\f. if f () then X else I", True),
    ("let b = coin in <\\(). b, \\(). b>", "let b = not coin in <\\(). b, \\(). b>", True),
    ("let b = coin in <\\(). b, \\(). 0>", "<\\(). coin, \\(). 0>", False),
]


@pytest.mark.parametrize(("first", "second", "holds"), CASES)
def test_verdicts_and_their_contexts(first, second, holds):
    verdict = term(first).equiv(second, context=True)
    assert verdict.equivalent is holds
    if not holds:
        context = verdict.context.split("def context term =")[1]
        one, other = (distribution(f"(\\term. {context}) ({side})").get("1", 0) for side in (first, second))
        assert abs(one - other) > 1e-3


def test_a_witness_names_the_function():
    assert term(f"\\{CHANNEL} q. f (f q)").equiv("\\f q. f q").witness.input == "<H, q0>"


def test_matrices_decide_four_calls():
    first = term(f"\\{CHANNEL} <p, q>. <f (f (f p)), f q>")
    verdict = first.equiv("\\f <p, q>. let q = f q in <iterate 3 f p, q>", method="matrix")
    assert (verdict.equivalent, verdict.method) == (True, "matrix")


def test_a_loop_that_calls_the_function_is_undecided():
    loop = f"\\{CHANNEL}. let rec go q = if coin then q else go (f q) in go"
    assert term(loop).equiv(f"\\f q. ({loop}) f (H (H q))").equivalent is None


@pytest.mark.parametrize(
    ("first", "second", "holds"),
    [
        (f"\\{CHANNEL} qs. at 7 f (map teleport (at 99 f qs))", "\\f qs. at 99 f (at 7 f qs)", True),
        (f"\\{CHANNEL} qs. at 7 f (map teleport (at 99 f qs))", "\\f qs. at 98 f (at 7 f qs)", False),
        (f"\\{CHANNEL}. compose (map teleport) (map f)", "\\f. compose reverse (compose (map f) reverse)", True),
        (f"\\{SOURCE} qs. let _ = f () in map H qs", "\\f. map H", False),
    ],
)
def test_beside_100_qubits(first, second, holds):
    assert term(first).equiv(second, length=100).equivalent is holds


def random_channel(random):
    """A map on one qubit with two Kraus operators."""
    isometry = unitary_group.rvs(4, random_state=random.randrange(2**32))[:, :2]
    return qlambda.from_kraus(list(np.split(isometry, 2)))


STEPS = [
    ["<f a, b>", "<teleport (f a), b>", "<f (H (H a)), b>"],
    ["<f a, f b>", "let b = f b in <f a, b>", "SWAP <f b, f a>"],
    ["<when coin f a, b>", "if coin then <a, b> else <f a, b>"],
    ["let c = meas a in <new c, when c f b>", "if meas a then <new 1, f b> else <new 0, b>"],
    ["CNOT <a, b>", "let <a, b> = CZ <a, H b> in <a, H b>"],
    ["<b, T a>", "SWAP <T a, b>"],
]


def test_against_random_channels(monkeypatch):
    """Samples are switched off, so that nothing but the holes stands between a false claim and "equivalent"."""
    monkeypatch.setattr(UniversalClaim, "refutation", lambda *_: None)
    verdicts = Counter()

    @settings(max_examples=40)
    @given(randoms)
    def agrees(random):
        first = [random.choice(STEPS) for _ in range(2)]
        second = first if random.random() < 0.5 else [first[1], random.choice([first[0], random.choice(STEPS)])]
        one, other = (
            term(
                f"\\{CHANNEL} <a, b>. "
                + "".join(f"let <a, b> = {random.choice(step)} in " for step in steps)
                + "<a, b>"
            )
            for steps in (first, second)
        )
        is_proved, channel = (
            bool(one.equiv(other, method="symbolic", timeout=0.3) or one.equiv(other)),
            random_channel(random),
        )
        verdicts[is_proved] += 1
        assert is_proved is one(channel).equiv(other(channel), method="matrix").equivalent

    agrees()
    assert min(verdicts.values()) >= 5 and len(verdicts) == 2, verdicts


ONE, TWO = "for unitary u : qbit -o qbit", "for unitary u : qbit^2 -o qbit^2"


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        (f"{ONE} = (\\q. adj u (u q)) === id", True),
        (f"{ONE} = (\\q. u (u q)) === id", False),
        ("for unitary u : qbit^3 -o qbit^3 = compose u (adj u) === id", True),
        (f"{ONE} = compose (ctrl u) (ctrl u) === ctrl (compose u u)", True),
        (f"{TWO} = compose (ctrl u) (ctrl u) === ctrl (compose u u)", True),
        (f"{ONE} = (\\<c, q>. let <c, q> = ctrl u <X c, q> in ctrl u <X c, q>) === \\<c, q>. <c, u q>", True),
        (f"{ONE} = (\\<c, q>. let <c, q> = ctrl u <X c, q> in ctrl u <c, q>) === \\<c, q>. <X c, u (u q)>", False),
        (f"{ONE}, v : qbit -o qbit = adj (compose u v) === compose (adj v) (adj u)", True),
        (f"{ONE} for unitary v : qbit -o qbit = adj (compose u v) === compose (adj u) (adj v)", False),
        (f"{ONE} = (\\q. let _ = u q in ()) === \\q. ()", True),
        # The singlet is the one state that every `u ⊗ u` keeps.
        (f"{ONE} = (let <a, b> = CNOT <H (new 1), new 1> in <u a, u b>) === CNOT <H (new 1), new 1>", True),
        (f"{ONE} = (let <a, b> = CNOT <H (new 0), new 0> in <u a, u b>) === CNOT <H (new 0), new 0>", False),
        (f"for n in 1, 30 {ONE} = compose (map (adj u)) (map u) === id", True),
        (f"{ONE} = {{ meas }} u {{ \\q. meas (adj u q) }}", True),
        (f"{ONE} = {{ meas }} u {{ meas }}", False),
        (f"{ONE} = not (meas (adj u (u (new 0))))", True),
    ],
)
def test_unitaries(claim, holds):
    assert qlambda.loads(f"claim c {claim}").verify()[0].holds is holds


@pytest.mark.parametrize("written", ["bit -o bit", "bit", "qbit -o qbit^2", "list qbit -o list qbit"])
def test_a_unitary_has_the_type_of_one(written):
    assert refusal(qlambda.loads, f"claim c for unitary u : {written} = 1").code == "type-mismatch"


def test_unitary_is_still_a_name():
    module = qlambda.loads(
        "def unitary for = for\nclaim c for unitary in 1..2 = unitary == unitary\nclaim d = unitary 1"
    )
    assert all(module.verify())


def test_an_oracle_twice_is_the_identity_wherever_its_function_returns():
    twice = term("\\f. compose (oracle f) (oracle f)")
    assert twice.equiv(term("\\(f : !(bit -o bit)) p. let _ = <f 0, f 1> in p")).equivalent is True
    assert twice.equiv(term("\\(f : !(bit -o bit)) p. p")).equivalent is False


@pytest.mark.parametrize(
    ("first", "second", "holds"), [("f q", "f (f q)", False), ("adj f (f q)", "f (adj f q)", True)]
)
def test_a_constructor_in_the_input_hides_no_gate_from_the_prover(first, second, holds):
    claim = f"claim c = (\\(a : axis) {CHANNEL} q. <a, {first}>) === (\\a f q. <a, {second}>)"
    assert qlambda.loads(f"data axis = H | P | Rx\n{claim}").verify()[0].holds is holds
