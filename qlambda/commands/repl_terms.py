"""The REPL commands that ask about a term. None of them changes the session."""

import re

from attrs import evolve

from qlambda.base.diagnostics import abridge, error
from qlambda.base.limits import DEFAULT_TOLERANCE, OPENQASM
from qlambda.commands import runs, typings
from qlambda.commands.answer import Answer
from qlambda.commands.options import distance_after_up_to
from qlambda.commands.repl_arguments import Arguments
from qlambda.syntax.types import holds_a_qubit

DEFAULT_SHOTS = 1000
_SECONDS_FOR_STATES = 5


def type_of(arguments: Arguments) -> Answer:
    term_type, text = arguments.term().type, abridge(arguments.text)
    return Answer(
        lambda style: [typings.typed(text, term_type, style)], latex=lambda: [typings.typed_latex(text, term_type)]
    )


def derive(arguments: Arguments) -> Answer:
    return typings.derivation(arguments.session.unfolded(arguments.source))


def trace(arguments: Arguments) -> Answer:
    steps = arguments.term().steps(arguments.session.peek_seed())
    return runs.trace(steps, only_quantum=arguments.has("--quantum"))


def exact(arguments: Arguments) -> Answer:
    term = arguments.term()
    values = runs.exact(term.type, term.distribution())
    if not holds_a_qubit(term.type):
        return values
    return evolve(values.followed_by(runs.states(term.states_within(_SECONDS_FOR_STATES))), svg=None, latex=None)


def shots(arguments: Arguments) -> Answer:
    """Sample a term. A number before it is the number of shots, unless an operator follows that."""
    first, *rest = arguments.text.split(None, 1)
    has_count = first.isascii() and first.isdigit() and len(first) < 30 and rest and rest[0][0] not in "+-*/^=:!"
    term, count = (arguments.term(rest[0]), int(first)) if has_count else (arguments.term(), DEFAULT_SHOTS)
    return runs.shots(term.type, term.sample(count, arguments.session.peek_seed()), None)


def expect(arguments: Arguments) -> Answer:
    paulis, *rest = arguments.text.split(None, 1)
    if not rest:
        raise error("usage", "the command is `:expect ZZI TERM`", help="give a letter for each qubit, and then a term")
    term = arguments.term(rest[0])
    return runs.expectation(term.type, paulis, *term.expectation_with_unfinished(paulis, DEFAULT_TOLERANCE))


def denote(arguments: Arguments) -> Answer:
    from qlambda.commands import denotations

    return denotations.denotation(arguments.term(), DEFAULT_TOLERANCE)


def kraus(arguments: Arguments) -> Answer:
    from qlambda.commands import denotations

    return denotations.denotation(arguments.term(), DEFAULT_TOLERANCE, "kraus")


def equiv(arguments: Arguments) -> Answer:
    from qlambda.commands import denotations

    up_to = distance_after_up_to(arguments.value("--up-to")) if arguments.has("--up-to") else None
    first, second = arguments.terms(2, 2)
    return denotations.equivalence(first, second, DEFAULT_TOLERANCE, steps=arguments.has("--steps"), up_to=up_to)


def precondition(arguments: Arguments, liberal: bool = False) -> Answer:
    from qlambda.commands import denotations

    term, post, *pre = arguments.terms(2, 3)
    return denotations.precondition(term, post, next(iter(pre), None), liberal, DEFAULT_TOLERANCE)


def play(arguments: Arguments) -> Answer:
    """Show the plays of a term. Its questions come first, with commas and any spaces between them."""
    from qlambda.commands import models

    parts = re.fullmatch(
        r"(fresh\s+(?:--ask\s+)?)?([^\s,]+(?:\s*,\s*[^\s,]+)*)\s+([^;]+)(?:;(.+))?", arguments.text, re.DOTALL
    )
    if parts is None:
        raise error("usage", "the command is `:play Z,X TERM [; INPUT]`")
    fresh, questions, term, text = parts.groups()
    given = arguments.part(text) if text else None
    state = given if given is None or given.text.startswith("[[") else arguments.term(text)
    return models.plays(arguments.term(term), questions, state, bool(fresh) or arguments.has("--fresh"))


def draw(arguments: Arguments) -> Answer:
    from qlambda.commands import circuits, patterns

    term, boxes = arguments.term(), arguments.values("--box")
    return patterns.graph(term, boxes=boxes) if arguments.has("--graph") else circuits.drawing(term, boxes)


def count(arguments: Arguments) -> Answer:
    from qlambda.commands import circuits

    return circuits.counted(
        arguments.term(),
        arguments.has("--expand"),
        arguments.has("--by-definition"),
        arguments.has("--physical"),
        arguments.value("--hardware") or None,
    )


def export(arguments: Arguments) -> Answer:
    from qlambda.commands import circuits

    return circuits.exported(arguments.term(), arguments.value("--format", OPENQASM))


def optimise(arguments: Arguments) -> Answer:
    """Optimise a term, and show the table of counts below its circuit."""
    from qlambda.commands.optimisations import optimised

    if (level := arguments.value("--level", "1")) not in ("1", "2"):
        raise error("usage", f"the level must be 1 or 2, and is {abridge(level)}")
    measure, language = arguments.has("--measure"), arguments.value("--format", OPENQASM)
    answer = optimised(arguments.term().optimise(level=int(level), measure=measure, format=language))
    return evolve(answer, text=lambda style: [*answer.text(style), "", *answer.summary])
