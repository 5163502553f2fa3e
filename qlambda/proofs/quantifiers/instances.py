"""Refuting a claim about all reals or all functions. Only an instance does that, in which each has a value."""

from collections.abc import Sequence

from attrs import evolve

from qlambda.base.diagnostics import QLambdaError
from qlambda.base.error_codes import PROGRAM_ERRORS
from qlambda.denotation.equivalence import Equivalence, Witness, gap, noting
from qlambda.denotation.maps import TOLERANCE
from qlambda.evaluator.printed_values import value_in
from qlambda.evaluator.values import Value, show_value, tuple_fields
from qlambda.proofs.quantifiers.harnesses import Bindings, Harness
from qlambda.proofs.quantifiers.problems import Problem
from qlambda.proofs.quantifiers.rounding import may_be_rounding
from qlambda.proofs.quantifiers.samples import LARGE, Sample
from qlambda.proofs.quantifiers.sources import checked, constructors_in
from qlambda.proofs.reports import abridged
from qlambda.syntax.printer import tuple_text

_CLEAR_GAP = 1e-3


def verdict_on_instance(problem: Problem, harnesses: Sequence[Harness], texts: dict[str, str]) -> Equivalence:
    """Decide the claim for some terms in place of its reals and functions. A witness has those in its input."""
    bindings, first = Bindings(texts, {}), harnesses[0]
    try:
        verdict = evolve(problem, terms=[harness.definition(bindings) for harness in harnesses]).decided()
    except QLambdaError as failure:
        raise _with_instance(failure, first, texts) from None
    if verdict.equivalent is not False:
        return verdict
    if (witness := verdict.witness) is not None:
        verdict = evolve(verdict, witness=_with_input(witness, first, texts, problem.by_wires))
    elif texts:
        verdict = noting(verdict, f"this is for {_in_words(first, texts)}")
    return evolve(verdict, harness=first.text(bindings))


def refutation_by(sample: Sample, problem: Problem, harnesses: Sequence[Harness]) -> Equivalence | None:
    """Return the verdict on a sample's instance if it refutes the claim. A run-time error on it is raised.

    Neither counts if rounding could be its cause.
    """
    texts = dict(sample.texts)
    try:
        verdict = verdict_on_instance(problem, harnesses, texts)
        if verdict.equivalent is None and sample.never_returns:
            verdict = _by_termination(problem, harnesses, texts)
    except QLambdaError as failure:
        cause = failure.diagnostics[0]
        may_be_overflow = cause.code == "arithmetic" and sample.scale >= LARGE
        is_of_program = cause.code in PROGRAM_ERRORS and not may_be_overflow
        if cause.code in ("internal", "type-mismatch") or (
            is_of_program and not may_be_rounding(1.0, problem, harnesses, texts)
        ):
            raise
        if not (sample.never_returns and cause.code == "memory-limit"):
            return None
        verdict = _by_termination(problem, harnesses, texts)
    difference = TOLERANCE if verdict.witness is None else gap(verdict.witness)
    if verdict.equivalent is not False or (sample.scale >= LARGE and difference <= _CLEAR_GAP):
        return None
    return None if may_be_rounding(difference, problem, harnesses, texts) else verdict


def _by_termination(problem: Problem, harnesses: Sequence[Harness], texts: dict[str, str]) -> Equivalence:
    """Compare only whether the terms return, on the all-zero input. That needs neither a circuit nor a matrix."""
    terms, sources = [], []
    for harness in harnesses:
        zeros = "".join(f"let {name} = {text} in " for name, text in {**harness.zeros(), **texts}.items())
        sources.append(f"\\(). {zeros}let _ = {harness.body} in 1")
        terms.append(checked(sources[-1], {**constructors_in(harness.term.scheme.skeleton), "term": harness.term}))
    verdict = evolve(problem, terms=terms, by_wires=False).decided()
    if verdict.witness is None:
        return verdict
    given = _shown(harnesses[0].input_of_term(list(harnesses[0].zeros().values()), _as_arguments(texts)))
    return evolve(verdict, witness=evolve(verdict.witness, input=given, output="any result"), harness=sources[0])


def _as_arguments(texts: dict[str, str]) -> dict[str, str]:
    return {name: f"({text})" if " " in text else text for name, text in texts.items()}


def _shown(value: Value) -> str:
    return abridged(show_value(value))


def _with_input(witness: Witness, harness: Harness, texts: dict[str, str], by_wires: bool) -> Witness:
    """Change the input of a witness from that of the harness to that of the term."""
    if by_wires:  # Its input is flat, and has lost the grouping that the term has.
        flat = [str(witness.input)] if harness.variables else []
        return evolve(witness, input=tuple_text([*_as_arguments(texts).values(), *flat]))
    data = tuple_fields(value_in(witness.input), len(harness.variables))
    return evolve(witness, input=_shown(harness.input_of_term(data, _as_arguments(texts))))


def _in_words(harness: Harness, texts: dict[str, str]) -> str:
    arguments = _as_arguments(texts)
    return ", ".join(arguments[name] for name in [*harness.reals, *harness.functions])


def _with_instance(failure: QLambdaError, harness: Harness, texts: dict[str, str]) -> QLambdaError:
    cause = failure.diagnostics[0]
    if cause.code not in PROGRAM_ERRORS or not texts:
        return failure
    return QLambdaError([evolve(cause, message=f"{cause.message}, given {_in_words(harness, texts)}")])
