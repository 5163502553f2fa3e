"""The requests of the panels, and their failures."""

import re

import pytest

from qlambda.playground.dumps import MOST_DUMPS
from qlambda.playground.programs import TAB_LIMITS
from tests.playground.support import Page, program
from tests.support import ROOT, cli

COIN = "def main = meas (Ry (pi / 3) (new 0))"


def test_shots_are_those_of_the_command_line():
    bars = Page().result("shots", program=program(COIN, seed="7"), count="1e3")["histogram"]["bars"]
    expected = cli("run", "--shots", "1000", "--seed", "7", "--json", "-e", COIN.partition("=")[2]).json["counts"]
    assert {bar["value"]: bar["weight"] for bar in bars} == expected


def test_an_exact_distribution_has_labels_states_and_what_is_unfinished():
    bars = Page().result("exact", program=program(COIN))["histogram"]["bars"]
    assert [(bar["value"], bar["label"]) for bar in bars] == [("0", "0.75 (3/4)"), ("1", "0.25 (1/4)")]
    result = Page().result("exact", program=program("def rec spin u = spin u", term="if coin then new 1 else spin ()"))
    assert [state["state"] for state in result["states"]] == [[r"\lvert \mathit{q0}\rangle = \lvert 1\rangle"]]
    assert result["remarks"][0] == "unfinished: 0.5 (1/2)"


def test_dumps_arrive_even_if_the_run_fails():
    page = Page()
    source = 'def main = if meas (dump "<b>" (new 1)) then error "no" else 0'
    assert page.problem("once", program=program(source))["code"] == "error-called"
    ((label, (sphere,)),) = [(dump["label"], dump["spheres"]) for dump in page.parts]
    assert (label, sphere["description"]) == ("<b>", "Bloch vector of q0: (0, 0, -1)")


def test_only_the_first_dumps_are_sent():
    page = Page()
    result = page.result("once", program=program('def main = map (\\q. dump "q" q) (qubits 60)'))
    assert (len(page.parts), result["remarks"]) == (MOST_DUMPS, ["Only the first 50 of 60 dumps are shown."])


def test_a_derivation_is_a_tree_and_a_name_stands_for_its_body():
    judgements = Page().result("derivation", program=program("def f q = H q", term="f"))
    assert [(each["parent"], each["rule"], each["context"], each["term"]) for each in judgements] == [
        (None, "λ2", "", "λq. H q"),
        (0, "app", "q : qbit", "H q"),
        (1, "ax2", "", "H"),
        (1, "ax1", "q : qbit", "q"),
    ]


def test_the_circuit_and_the_denotation_take_the_length():
    hadamards = program("def main = map H", length="2")
    circuit = Page().result("circuit", program=hadamards)
    assert (circuit["svg"].count(">H<"), circuit["counts"][0].split()) == (2, ["qubits", "2"])
    assert "1 Kraus operator" in Page().result("denotation", program=hadamards, form="kraus")["text"]


def test_verdicts_come_one_by_one_with_a_witness_or_steps():
    page = Page()
    claims = program("claim a = (\\q. H (H q)) === id\nclaim b = H === X\nclaim c = meas (new 1)")
    page.result("verify", program=claims)
    listed, *verdicts = page.parts
    assert [(each["name"], each["line"]) for each in listed["claims"]] == [("a", 1), ("b", 2), ("c", 3)]
    assert [(each["holds"], each["hasSteps"]) for each in verdicts] == [(True, True), (False, False), (True, False)]
    assert verdicts[1]["details"][0].startswith("input:")
    assert page.result("proof", program=claims, index=0)[-1] == "equivalent (by path sums)"
    assert page.problem("proof", program=claims, index=2)["code"] == "usage"


def test_a_proof_about_lists_is_shown_at_one_length():
    claims = program("claim a for n in 2, 3 = map (compose H H) === id\nclaim b = map (compose H H) === id")
    assert Page().result("proof", program=claims, index=0)[0] == "for n = 2:"
    assert "for example, at length 1:" in Page().result("proof", program=claims, index=1)


@pytest.mark.parametrize(
    ("method", "arguments", "code"),
    [
        ("once", {"program": program("")}, "missing-main"),
        ("once", {"program": program("def main = (")}, "syntax"),
        ("once", {"program": program(COIN, max_steps="many")}, "usage"),
        ("once", {"program": program("def rec f n = f (n + 1)", term="f 0", max_steps="100")}, "step-limit"),
        ("denotation", {"program": program("def main = map H", length="20")}, "memory-limit"),
        ("denotation", {"program": program(COIN), "form": "help"}, "usage"),
        ("shots", {"program": program(COIN), "count": "-1"}, "usage"),
        ("verify", {"program": program("claim a = nothing")}, "unknown-name"),
        ("_notify", {}, "usage"),
    ],
)
def test_a_failure_is_a_diagnostic(method, arguments, code):
    problem = Page().problem(method, **arguments)
    assert problem["code"] == code and problem["text"].startswith(f"error[{code}]")


def test_the_page_shows_the_default_limits():
    page = (ROOT / "playground/src/index.html").read_text("utf-8")
    assert TAB_LIMITS.items() <= set(re.findall(r'name="([\w-]+)" placeholder="(\w+)"', page))


def entered(page, text, seed=0, source=""):
    return page.result("enter", program=program(source), text=text, seed=seed)


def test_the_entries_that_change_a_session_rebuild_it():
    first, second = Page(), Page()
    texts = ["let bits = measure (map H (qubits 40))", ":type bits", "nothing", ":length 2", ":load program.qlam"]
    changes = [entered(first, text, seed, COIN)[0]["changes"] for seed, text in enumerate(texts)]
    assert changes == [True, False, False, True, True]
    for seed in (0, 3, 4):
        entered(second, texts[seed], seed, COIN)
    assert entered(first, "<bits, main>") == [entered(second, "<bits, main>")[0]]


def test_the_repl_starts_with_the_length_of_the_options():
    given = program("") | {"options": {"length": "3"}}
    drawn, _, refused = Page().result("enter", program=given, text=":draw map H\n:length\n:draw map H", seed=0)
    assert drawn["text"].count("[H]") == 3 and refused["problems"]


def test_the_users_seed_takes_precedence():
    def tosses(seed, *before):
        return entered(Page(), "\n".join([*before, "measure (map H (qubits 40))"]), seed)[-1]["text"]

    assert tosses(1, ":seed 5", "coin") == tosses(2, ":seed 5", "coin")
    assert tosses(1, ":seed 5", ":seed") != tosses(2, ":seed 5", ":seed")


def test_undo_takes_back_an_entry_and_save_gives_a_download():
    page = Page()
    *_, undone, saved = entered(page, "def one = 1\ndef two = 2\n:type two\n:undo\n:save mine.qlam")
    assert (undone["text"], undone["changes"]) == ("undid `def two = 2`", True)
    assert saved["files"] == [{"name": "mine.qlam", "text": "def one = 1\n"}]
    assert entered(page, ":reset\n:load mine.qlam")[-1]["text"].startswith("one :")


def test_the_optimiser_and_the_pattern_take_the_length():
    phases = program("def main = map (\\q. H (T (T q)))", length="2")
    assert Page().result("optimised", program=phases, level=2)["text"].count("\ns q[") == 2
    pattern = Page().result("pattern", program=phases)
    assert pattern["rounds"] == 1 and "meas[" in pattern["text"] and pattern["svg"].startswith("<svg")
