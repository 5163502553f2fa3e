import re

import pytest
from hypothesis import given, settings

import qlambda
from qlambda.base.source import NOWHERE, Source
from qlambda.fixits import repairs
from qlambda.fixits.habits import HABITS
from qlambda.fixits.repairs import advised
from qlambda.modules.loader import Loader
from qlambda.modules.repair_hints import whole
from qlambda.syntax.lexer import tokenize
from tests.fixits.inputs import CLAIMS, INPUTS
from tests.generator import DATA, Generator
from tests.support import cli, randoms, refusal


def first_complaint(text):
    module = Loader().load(Source("input", text), None)
    return min([*module.diagnostics, *module.warnings], key=lambda each: each.span.start, default=None)


def applied(edit, text):
    if edit.span is NOWHERE:
        return f"{edit.text}\n{text}"
    return text[: edit.span.start] + edit.text + text[edit.span.end :]


def repaired(text):
    for _ in range(8):  # Each hint makes one change.
        if complaint := first_complaint(text):
            text = applied(complaint.edit, text)
    assert first_complaint(text) is None
    return text


@pytest.mark.parametrize(("text", "hint", "value"), INPUTS, ids=[text for text, _, _ in INPUTS])
def test_the_help_is_true(text, hint, value):
    complaint = first_complaint(text)
    assert hint in complaint.help
    assert (complaint.edit is None) == (value is None)
    if value is not None:
        assert qlambda.loads(repaired(text)).term().run().value == value


@pytest.mark.parametrize("claim", [claim for claim, _ in CLAIMS])
def test_a_repaired_claim_holds(claim, tmp_path):
    path = tmp_path / "claim.qlam"
    path.write_text(repaired(f"claim c {claim}"), encoding="utf-8")
    assert cli("verify", str(path)).out.startswith("c: holds")


@pytest.mark.parametrize("line", ["from algorithms import qft", "from algorithms import *", "from qiskit import qft"])
def test_a_python_import_is_one_error(line):
    module = Loader().load(Source("input", f"{line}\ndef main = qft (qubits 2)"), None)
    assert [each.span.text for each in module.diagnostics] == ["from"]


@pytest.mark.parametrize(
    ("text", "untrue"),
    [
        ("def f n = n <= 3", "=="),
        ("def f (qs : qbit list) = qs", "never closed"),
        ("def f n = [n; 1]", "never closed"),
        ("def f n = n / / 2 +", "=="),
        ("def q = H q", "rec"),
        ("def f (p : qbit * qbit) = <p, p>", "!"),
        (r"def main = \x y. x y z", "`Z`"),
        ("def f xs = case xs of [] -> 0", "-o"),
        ("def f x = x.real", "write"),
        ("def f xs = take 2 xs", "add `import"),
        ("claim c = compose S S === z", "free variables"),
        ("claim c = compose hh H === hh", "free variables"),
        ("claim c = forall q.", "write"),
        ("def f (x : a) (y : a) = x", "`::`"),
        ("def main = add 1 2", "add `import"),
        ("def main = CCNOT <<new 1, new 1>, new 0>", "measure"),
        ("type t = qbit -o list", "def"),
        ("def main = 1 + meass", "did you mean"),
        ("def main = (H * I) <new 0, new 0>", "unit"),
    ],
)
def test_no_false_hint(text, untrue):
    complaint = first_complaint(text)
    assert untrue not in complaint.message + complaint.help


@pytest.mark.parametrize("following", ["", " \n", " -- Later.\n", "\ndef next = 0", "\nclaim next = coin"])
@pytest.mark.parametrize(
    "text",
    [
        "def main =",
        "def f = λx.",
        "def f x = let y = x in",
        "def f = H (",
        "type t = qbit -o",
        "claim c = H ===",
        "claim c = { meas }",
        "claim c for n in",
    ],
)
def test_an_unfinished_declaration_is_not_made_into_something_else(text, following):
    complaint = first_complaint(text + following)
    assert complaint.edit is None
    assert complaint.help.startswith("this is unfinished") and complaint.help.endswith(f"{text[-1]}`")


def test_the_declaration_after_an_unfinished_one_is_kept():
    module = Loader().load(Source("input", "def f =\ngate V = [[0, 1], [1, 0]]\ndef main = V (new 0)"), None)
    assert [each.message for each in module.diagnostics] == ["expected a term, found `gate`"]


def test_a_habit_is_mended_up_to_an_error_of_another_kind():
    text = "def f n = if n <= 3 then H else 0"
    assert first_complaint(applied(first_complaint(text).edit, text)).code == "type-mismatch"


def test_no_replacement_is_offered_that_would_be_refused_itself():
    complaint = first_complaint("def main = H <= 3")
    assert "`le`" in complaint.help and complaint.edit is None


@pytest.mark.parametrize(
    ("text", "own"),
    [
        (r"let qs = qubits 2 in map (\i. at i H qs) (range 2)", {"map", "qs"}),
        ("let psi = new 0 in replicate 3 psi", {"replicate", "psi"}),
        ("filter meas (qubits 2)", {"filter"}),
        (r"\c. iterate 2 (\t. fst (CNOT <t, c>))", {"iterate", "c"}),
        (r"adj (\q. if coin then q else X q)", {"adj", "coin"}),
        (r"adj (\qs. nth 0 qs)", {"adj"}),
    ],
)
def test_a_headline_has_only_the_users_names(text, own):
    assert set(refusal(qlambda.term, text).message.split("`")[1::2]) == own


def test_terms_and_entries_get_help_too():
    assert "`le 2 3`" in cli("run", "-e", "2 <= 3").err
    assert "only a term" in cli("run", "-e", "def main = coin").err
    assert "`let q =`" in cli(stdin="q = new 0").err


def as_seen(complaint):
    return [(each.message, each.span.start) for each in (complaint, *complaint.notes)]


def with_slips(random, count):
    """A random program, into which some words of the table have been put."""
    text = DATA + "\ndef main = " + Generator(random).program(2)
    words = [word for rows in HABITS.values() for row in rows for word in row.pattern.split() if "$" not in word]
    for _ in range(count):
        token = random.choice([each for each in tokenize(Source("", text)) if each.start > len(DATA) + 10])
        word = random.choice(random.choice(words).split("¦"))
        text = f"{text[: token.start]} {word} {text[random.choice(token[2:]) :]}"
    return text


def assert_the_help_shows_the_edit(complaint):
    edit = complaint.edit
    if shown := re.search(r"(?:write|did you mean) `([^`]*)`\??$", complaint.help):
        assert shown[1] == edit.text
    if replaced := re.search(r"(?:in place of|take out) `([^`]*)`", complaint.help):
        assert replaced[1].split() == edit.span.text.split()
    assert complaint.help.count("did you mean") == edit.is_a_guess


def assert_one_step_was_checked(text):
    """The edit, once made, gives the text of one of the search's attempts, and is one row's replacement."""
    tried = []

    def first_error(source):
        tried.append(source.text)
        module = Loader(helps=False).load(source, None)
        return next(iter([*module.diagnostics, *module.warnings]), None)

    source = Source("input", text)
    if (error := first_error(source)) and (edit := advised(error, whole(source), first_error).edit):
        assert applied(edit, text) in tried
        if edit.span is not NOWHERE:
            start = repairs._Repair(text, repairs._Error.within(whole(source), error))
            steps = {(step.start, step.end, step.replacement) for step in repairs._steps(start, whole(source))}
            assert (edit.span.start, edit.span.end, edit.text) in steps


@pytest.mark.parametrize("text", [text for text, _, value in INPUTS if value])
def test_a_hint_is_one_checked_edit_and_shows_it_to_the_letter(text):
    assert_the_help_shows_the_edit(first_complaint(text))
    assert_one_step_was_checked(text)


@settings(max_examples=100)
@given(randoms)
def test_so_is_the_hint_for_any_slips(random):
    text = with_slips(random, random.randint(1, 3))
    if (complaint := first_complaint(text)) and complaint.edit and complaint.severity == "error":
        assert_the_help_shows_the_edit(complaint)
        assert_one_step_was_checked(text)


@settings(max_examples=150)
@given(randoms)
def test_a_replacement_for_any_slip_gets_past_that_error(random):
    text = with_slips(random, 1)
    complaint = first_complaint(text)
    if complaint and complaint.edit and complaint.severity == "error":
        after = first_complaint(applied(complaint.edit, text))
        assert after is None or as_seen(after) != as_seen(complaint)


def test_two_slips_get_two_hints():
    text = "def f n q = if n == 0 then q else let <a, b> = cnot <q, new 0> in f (n - 1) a"
    first = first_complaint(text)
    assert (first.help, first.edit.span.text) == ("did you mean `CNOT`?", "cnot")
    assert first_complaint(applied(first.edit, text)).help == "write `def rec f` to let it call itself"


@pytest.mark.parametrize(
    "text",
    [
        "def power a b = a ^ b\ndef main = power 2 1",
        "import registers\ndef main = let <q, rest> = take 1 (qubits 3) in <meas q, measure rest>",
        "def take n xs = fst (split_at n xs)\ndef main = measure (take 1 (qubits 3))",
    ],
)
def test_no_warning_where_the_meaning_is_the_usual_one(text):
    assert first_complaint(text) is None


def test_a_comment_of_another_language_keeps_its_text():
    text = "(* One,\n   two. *) def main = 7 /* Seven. */"
    for _ in range(2):
        text = applied(first_complaint(text).edit, text)
    assert text == "-- One,\n-- two.\n def main = 7 -- Seven.\n"
