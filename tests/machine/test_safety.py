"""Subject reduction and progress, and that the two evaluators agree."""

from collections import Counter
from itertools import islice
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings

import qlambda
from qlambda.base.source import NOWHERE
from qlambda.checker.checking import check_term
from qlambda.checker.derivation import derive
from qlambda.checker.flags import Cause, Flagged, Graph
from qlambda.checker.scope import Scope
from qlambda.syntax.substitution import unshared
from qlambda.syntax.terms import Annotated
from qlambda.syntax.types import without_implied_bangs
from tests.generator import Generator
from tests.support import assert_same_blocks, blocks_of, close, configurations, randoms, small_step_blocks, term


def is_entangled(array):
    return any(
        np.linalg.matrix_rank(np.moveaxis(array.tensor, axis, 0).reshape(2, -1), 1e-6) > 1
        for axis in range(len(array.axes))
    )


def assert_safe(subject, seen):
    """Progress holds if no step raises, and subject reduction if no check does."""
    for configuration, _, following in configurations(subject):
        check_term(Annotated(unshared(configuration.term), subject.type, NOWHERE), Scope())
        assert not following or sum(each.probability for each in following) == close(1)
        seen[configuration.rule] += 1
        seen["entanglement"] += is_entangled(configuration.array)
        seen["fork"] += len(following) == 2


def is_small(subject):
    return all(count < 200 and len(step[0].array.axes) <= 8 for count, step in enumerate(configurations(subject)))


def small_program(random, **options):
    """A generated program, if need be a second try, whose tree of reductions is small."""
    while True:
        generator = Generator(random, **options)
        text = generator.program(random.randint(2, 4))
        if len(text) < 700 and is_small(subject := term(text)):
            return subject, generator.features


def test_every_configuration_has_the_first_type():
    seen = Counter()

    @settings(max_examples=160)
    @given(randoms)
    def safe(random):
        subject, features = small_program(random)
        assert_safe(subject, seen)
        seen.update(feature for feature, count in features.items() if count)

    safe()
    reached = ["linear closure", "duplication", "entanglement", "fork", "recursion", "sum", "list", "combinator"]
    reached += ["tree", "choice", "box"]
    rules = [
        "beta",
        "let",
        "if0",
        "if1",
        "U",
        "meas",
        "new",
        "match",
        "rec",
        "def",
        "arithmetic",
        "adj",
        "with_ancilla",
    ]
    assert not [feature for feature in reached if seen[feature] < 8] + [rule for rule in rules if not seen[rule]], seen


def unsafe_programs(wanted):
    """Among programs that sometimes break a rule, how many the checker lets through that then go wrong."""
    found = 0
    for seed in range(500):
        text = Generator(Random(seed), sloppiness=0.5).program(3)
        try:
            subject = term(text) if len(text) < 400 else None
        except qlambda.QLambdaError:
            continue
        try:
            for configuration, _, _ in islice(configurations(subject), 40) if subject else ():
                check_term(Annotated(unshared(configuration.term), subject.type, NOWHERE), Scope())
        except qlambda.QLambdaError:
            found += 1
        if found == wanted:
            break
    return found


def test_the_checker_stops_every_program_that_would_go_wrong():
    assert unsafe_programs(1) == 0


@pytest.mark.parametrize("cause", [Cause.SHARED, Cause.CAPTURES, Cause.CALLS])
def test_the_theorems_fail_when_a_rule_is_weakened(cause, monkeypatch):
    term("()")  # The library is checked by the real rules.
    imply = Graph.imply
    monkeypatch.setattr(Graph, "imply", lambda graph, *link: None if link[2] is cause else imply(graph, *link))
    assert unsafe_programs(1) == 1


def test_progress_fails_when_a_pair_may_be_duplicable_without_its_parts(monkeypatch):
    term("()")
    monkeypatch.setattr(Graph, "container", lambda graph, head, parts, span=None: Flagged(head, parts, graph.flag()))
    with pytest.raises(qlambda.QLambdaError):
        assert_safe(term("let p = <0, new 0> in let <<_, a>, <_, b>> = <p, p> in CNOT <a, b>"), Counter())


@settings(max_examples=200)
@given(randoms)
def test_both_evaluators_give_the_same_states(random):
    subject, _ = small_program(random)
    expected = small_step_blocks(subject)
    exact = subject.distribution()
    assert dict(exact) == close({value: np.trace(matrix).real for value, matrix in expected.items()})
    assert sum(exact.values()) == close(1) and exact.unfinished == close(0)
    assert_same_blocks(blocks_of(subject.denote()), expected)
    mixture = Counter()
    for run, probability in subject.distribution(states=True).states:
        mixture[run.value] = mixture[run.value] + probability * np.outer(run.state, run.state.conj())
    assert_same_blocks(mixture, expected)
    assert subject.run(seed=1).value in exact
    counts = subject.sample(2000, seed=1)
    assert {value: counts[value] / 2000 for value in {*exact, *counts}} == close(dict(exact), 0.06)


@settings(max_examples=60)
@given(randoms)
def test_every_program_has_a_derivation_at_its_type(random):
    subject, _ = small_program(random)
    assert str(without_implied_bangs(derive(subject._definition).type)) == str(subject.type)
    assert str(term(f"({subject._recipe.term} : {subject.type})").type) == str(subject.type)
