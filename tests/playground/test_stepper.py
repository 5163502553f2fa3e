"""Stepping the machine forward and back."""

import pytest

import qlambda
from qlambda.playground.stepper import LONGEST_SKIP
from tests.playground.support import Page, program
from tests.support import ROOT

BIASED = "def main = let <a, b> = CNOT <Ry (pi / 3) (new 0), new 0> in <meas a, meas b>"
ENDLESS = "def rec spin n = spin (n + 1)\ndef main : bit = spin 0"


def stepper(source, unchecked=False, **options):
    page = Page()

    def go(position, choices=(), until=""):
        place = {"position": position, "choices": choices, "until": until}
        return page.result("step", program=program(source, **options), unchecked=unchecked, **place)

    return go


def test_a_measurement_offers_both_outcomes_and_either_can_be_taken_back():
    go = stepper(BIASED)
    fork = go(0, until="choice")
    assert (fork["rule"], fork["term"]) == ("meas", ["⟨", "meas q0", ", meas q1⟩"])
    assert [(each["result"], each["probability"]) for each in fork["next"]] == [
        ("0", "0.75 (3/4)"),
        ("1", "0.25 (1/4)"),
    ]
    assert [(row["bits"], round(row["weight"], 9)) for row in fork["amplitudes"]] == [("00", 0.75), ("11", 0.25)]
    for bit, probability in [(1, "0.25 (1/4)"), (0, "0.75 (3/4)")]:
        end = go(fork["position"] + 1, [bit], "choice")
        assert ("".join(end["term"]), end["next"], end["probability"]) == (f"⟨{bit}, {bit}⟩", [], probability)
        assert [row["bits"] for row in end["amplitudes"]] == [f"{bit}{bit}"]
        assert go(fork["position"], [bit]) == fork


def test_a_new_stepper_finds_the_same_place():
    go = stepper(BIASED)
    go(100, [0])
    assert go(100, [1]) == stepper(BIASED)(100, [1])
    assert go(100) == go(0, until="choice")


@pytest.mark.parametrize("name", ["teleport", "parity", "tree", "w_state"])
def test_every_configuration_is_that_of_trace(name):
    source = (ROOT / "examples" / f"{name}.qlam").read_text("utf-8")
    steps, go, choices = list(qlambda.loads(source).term().steps(seed=1)), stepper(source), []
    for position, step in enumerate(steps[:-1]):
        shown = go(position, choices)
        assert shown["rule"] == steps[position + 1].rule
        assert shown["term"][1] and "".join(shown["term"]).split() == step._term(unicode=True).split()
        amplitudes = {int(row["bits"] or "0", 2): row["weight"] for row in shown["amplitudes"]}
        assert amplitudes == pytest.approx({i: abs(a) ** 2 for i, a in enumerate(step.state) if abs(a) > 1e-9})
        if len(shown["next"]) > 1:
            choices.append(steps[position + 1].outcomes[-1])
    assert go(len(steps), choices)["position"] == len(steps) - 1


def test_the_step_of_a_dump_is_named_after_it():
    go = stepper('def main = (\\show. show (dump "a" (new 0))) (dump "b")')
    assert [go(position)["rule"] for position in range(5)] == ["beta", "new", "dump", "dump", None]
    assert [step["rule"] for step in go(4)["trail"]] == ["start", "beta", "new", "dump", "dump"]


def test_only_the_redex_is_marked_when_its_node_is_shared():
    shown = stepper("def main = (\\f. <f, f ()>) (\\u. not 0)")(2)
    assert shown["term"] == ["⟨λu. not 0, ", "not 0", "⟩"]


def test_a_skip_stops_before_the_next_gate_and_in_an_endless_program():
    assert stepper("def main = (\\x. H (new x)) 0")(0, until="quantum")["term"] == ["H (", "new 0", ")"]
    assert stepper(ENDLESS)(1, until="choice")["position"] == 1 + LONGEST_SKIP


def test_a_limit_is_reported_at_its_step_and_earlier_steps_remain():
    go = stepper(ENDLESS, max_steps="10")
    shown = go(50)
    assert (shown["position"], shown["problems"][0]["code"]) == (10, "step-limit")
    assert go(9)["problems"] == []
    assert stepper(ENDLESS, max_memory="100K")(500)["problems"][0]["code"] == "memory-limit"


def test_an_untyped_program_runs_to_its_error_state_only_on_request():
    cloning = "def main = let q = new 0 in CNOT <q, q>"
    assert Page().problem("step", program=program(cloning), unchecked=False, position=0, choices=[])["isTypeError"]
    shown = stepper(cloning, unchecked=True)(100)
    assert (shown["term"][1], shown["problems"][0]["code"]) == ("CNOT ⟨q0, q0⟩", "stuck")
