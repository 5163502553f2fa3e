"""The claims of a file as problems, and as lemmas for the claims after them."""

from collections.abc import Sequence

from qlambda.base.diagnostics import QLambdaError
from qlambda.base.limits import Limits
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import uncurried
from qlambda.modules.claims import CheckedClaim
from qlambda.proofs.quantifiers.fixed_lengths import monomorphic
from qlambda.proofs.quantifiers.induction.splitting import holds_by_induction
from qlambda.proofs.quantifiers.lengths import open_lists
from qlambda.proofs.quantifiers.problems import Problem, Relation
from qlambda.proofs.quantifiers.sources import applied_text, checked
from qlambda.simulation.setting import Setting
from qlambda.syntax.printer import tuple_text

_PROVED = "holds for all lengths"


def problem_of(claim: CheckedClaim, setting: Setting) -> Problem:
    """A claim at the size `setting.length`.

    A triple compares its precondition with its postcondition after its program, and a bit is a triple whose
    precondition is 1. For a bound on a probability, both terms are the predicate.
    """
    parts, unitaries = claim.at(setting.length), len(claim.written.unitaries)
    if claim.written.is_equivalence:
        return Problem(parts, [setting] * 2, Relation.EQUIVALENT, unitaries, up_to=claim.written.up_to)
    is_triple = len(parts) == 3
    names = dict(zip(("pre", "program", "post") if is_triple else ("program",), parts, strict=False))
    parameters, _ = uncurried(names["program"].scheme.skeleton)
    shared = [f"u{index}" for index in range(unitaries)]
    inputs = [f"x{index}" for index in range(len(parameters) - unitaries)]

    def predicate(body: str) -> Definition:
        definition = checked(f"\\{tuple_text([*shared, *inputs])}. ({body} : bit)", names)
        definition.span = names["program"].span
        return definition

    call = applied_text("program", [*shared, *inputs])
    if is_triple:
        bodies = applied_text("pre", [*shared, tuple_text(inputs)]), applied_text("post", [*shared, call])
    else:
        bodies = call if claim.written.comparison else "1", call
    return Problem(list(map(predicate, bodies)), [setting] * 2, Relation.AT_MOST, unitaries)


def note_as_proved(claim: CheckedClaim) -> None:
    """Remember that the two terms of a claim's problem were proved equivalent for all lengths."""
    claim.parts[0].cache[_PROVED] = True


def lemmas_among(claims: Sequence[CheckedClaim], limits: Limits) -> list[Problem]:
    """The claims that hold for all lengths. One that has not been verified is tried now, with those before it."""
    lemmas: list[Problem] = []
    for claim in claims:
        written = claim.written
        if written.variable or written.comparison or written.up_to or any(part.failed for part in claim.parts):
            continue
        try:
            problem = monomorphic(problem_of(claim, Setting(limits)))
        except QLambdaError:  # Its two sides are of different types, as with an OpenQASM file.
            continue
        cache = claim.parts[0].cache
        if _PROVED not in cache:
            cache[_PROVED] = bool(open_lists(problem)) and holds_by_induction(problem, lambda: list(lemmas))
        if cache[_PROVED]:
            lemmas.append(problem)
    return lemmas
