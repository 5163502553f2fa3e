"""The search for a repair: replace a habit near the error, check again, and go on from the next error.

A hint is only the first step of a repair. The later steps are evidence that it leads somewhere, and each becomes a hint
of its own once the user gets there. The best repair makes the text check. The next best gets past the error to an
unrelated one. Failing both, the hint is the parser's own help, or else the advice of a `sure` habit, without a
replacement. A text that only stops too early is not repaired.
"""

import heapq
import re
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

from attrs import evolve

from qlambda.base.diagnostics import Diagnostic, Edit
from qlambda.base.source import NOWHERE, Source, Span
from qlambda.fixits.habits import HABITS, LAST_RESORTS
from qlambda.fixits.patterns import Text

Attempt = Callable[[Source], Diagnostic | None]
"""Checks a candidate text as if it replaced the original, and returns its first problem, or None."""

_MAX_ATTEMPTS = 150
_MAX_CHARACTERS = 200_000
_MAX_GUESSES_AT_TYPES = 3
_LONGEST_QUOTED = 100
_LONGEST_REPLACED = 50
_STAGES = {"syntax": 0, "unclosed-bracket": 0, "linear-reuse": 2, "not-duplicable": 2, "not-unitary": 2}


class _Error(NamedTuple):
    """A diagnostic, with its span and then those of its notes as offsets into the text under repair."""

    diagnostic: Diagnostic
    locations: list[tuple[int, int]]

    @staticmethod
    def within(extent: Span, diagnostic: Diagnostic) -> "_Error":
        """Express a diagnostic in offsets from the start of `extent`. Spans in other sources are left out."""
        spans = [each.span for each in (diagnostic, *diagnostic.notes) if each.span.source is extent.source]
        return _Error(diagnostic, [(span.start - extent.start, span.end - extent.start) for span in spans])

    @property
    def stage(self) -> int:
        """The stage that found it: 0 for the parser, 2 for the pass over flags, and 1 for all else."""
        return _STAGES.get(self.diagnostic.code, 1)

    @property
    def start(self) -> int:
        return next((start for start, _ in self.locations), 0)

    @property
    def reach(self) -> int:
        """The last offset at which one of its spans starts. For a syntax error, that is how far the parser got."""
        return max((start for start, _ in self.locations), default=0)

    def is_same_as(self, other: "_Error") -> bool:
        """Whether the user would see the same message at the same location."""
        return (self.diagnostic.message, self.locations[:1]) == (other.diagnostic.message, other.locations[:1])

    def touches(self, start: int, end: int) -> bool:
        """Whether it overlaps the text between two offsets. An empty span counts as part of the token before it."""
        locations = self.locations if self.stage != 1 or self.diagnostic.code == "type-mismatch" else self.locations[:1]
        return any(start < last and first < end if first < last else start < first <= end for first, last in locations)


class _Step(NamedTuple):
    """One candidate edit, which replaces the text from `start` to `end`. Without a replacement, it is only advice.

    `is_near` says that it touches the error, and `is_about_types` that the error is a type mismatch. `is_a_question`
    says that it may change the meaning, and `is_worded` that the advice already shows the replacement.
    """

    start: int
    end: int
    replacement: str | None
    advice: str
    is_sure: bool
    is_near: bool
    is_about_types: bool = False
    is_a_question: bool = False
    is_worded: bool = False

    @property
    def new_end(self) -> int:
        """The offset at which the replacement ends in the new text."""
        return self.start + len(self.replacement or "")


class _Repair(NamedTuple):
    """A node of the search: the text after some steps, and its first error, which is None if the text checks."""

    text: str
    error: _Error | None
    steps: tuple[_Step, ...] = ()
    before: int = 0
    after: int = 0
    """`before` and `after` count the unchanged characters at the start and at the end of the text."""


def advised(diagnostic: Diagnostic, extent: Span, attempt: Attempt) -> Diagnostic:
    """Return the diagnostic with the best help and edit found. `extent` is the declaration or term that it is about."""
    space = re.compile(r"[ \t]*\n?").match(extent.source.text, extent.end)  # A new comment must know if the line ends.
    extent = Span(extent.source, extent.start, space.end() if space else extent.end)
    error = _Error.within(extent, diagnostic)
    if diagnostic.span.source is not extent.source or not (diagnostic.code in HABITS or diagnostic.edit):
        return diagnostic
    if not error.stage and (last := Text(extent.text, error.locations[0]).dangling(error.reach)):
        # All that is there is right so far. A repair could make it check only by giving it another meaning.
        return evolve(diagnostic, help=diagnostic.help or f"this is unfinished: write what comes after `{last}`")
    start = _Repair(extent.text, error, (), len(extent.text), len(extent.text))
    first_steps = list(_steps(start, extent))
    sure = next((step for step in first_steps if step.is_sure and step.is_near), None)
    step = _search(start, first_steps, attempt, sure)
    if step is not None and step.replacement is not None:
        span = Span(extent.source, extent.start + step.start, extent.start + step.end)
        edit = Edit(span, step.replacement, step.is_a_question)
        return evolve(diagnostic, help=_help(step, edit, diagnostic.span), edit=edit)
    has_the_parsers_help = diagnostic.help and not error.stage
    if (sure := step or sure) and sure.advice and not has_the_parsers_help:
        return evolve(diagnostic, help=sure.advice, edit=None)
    if diagnostic.edit and diagnostic.edit.span is NOWHERE:
        if _import_fits(start, diagnostic.edit, attempt):
            return diagnostic
        advice = f"`{diagnostic.edit.text}` brings in this name, but with a type that does not fit here"
        return evolve(diagnostic, help=advice, edit=None)
    if diagnostic.edit:
        # It was tried, and a guess that fails is no help.
        diagnostic = evolve(diagnostic, help="" if diagnostic.edit.is_a_guess else diagnostic.help, edit=None)
    return evolve(diagnostic, help=diagnostic.help or LAST_RESORTS.get(diagnostic.code, ""))


def _import_fits(start: _Repair, edit: Edit, attempt: Attempt) -> bool:
    """Whether the name that an `import` would bring in has a type that suits the place where it is used."""
    assert start.error is not None
    source, shift = Source("", f"{edit.text}\n{start.text}"), len(edit.text) + 1
    diagnostic = attempt(source)
    if diagnostic is None or diagnostic.code != "type-mismatch":
        return True
    first, last = start.error.locations[0]
    return not _Error.within(Span(source, 0, len(source.text)), diagnostic).touches(first + shift, last + shift)


def _steps(repair: _Repair, extent: Span) -> Iterator[_Step]:
    """Yield the candidate steps for the error of a repair, best first.

    Sure habits come first, those at the error before those elsewhere. Then come the guesses at the error, the checker's
    own edit, and the guesses elsewhere.
    """
    error, is_known = repair.error, False
    assert error is not None
    near: list[_Step] = []
    further: list[_Step] = []
    for step in _habits(repair.text, error):
        if not step.is_near:
            further.append(step)
        elif step.is_sure or not is_known:
            is_known |= step.replacement is None
            near.append(step)
    last_sure = max((index + 1 for index, step in enumerate(near) if step.is_sure), default=0)
    yield from near[:last_sure]
    yield from (step for step in further if step.is_sure)
    yield from near[last_sure:]
    if not is_known and (edit := error.diagnostic.edit) and edit.span.source is extent.source:
        start, end, advice = edit.span.start - extent.start, edit.span.end - extent.start, error.diagnostic.help
        if 0 <= start <= end <= len(repair.text):
            yield _Step(start, end, edit.text, advice, False, True, False, edit.is_a_guess, f"`{edit.text}`" in advice)
    yield from (step for step in further if not (step.is_sure or is_known))


def _habits(written: str, error: _Error) -> Iterator[_Step]:
    """Yield a step for each replacement of each habit that matches where it could have caused the error."""
    if not error.locations:
        return
    code = error.diagnostic.code
    last_start = len(written) if code == "missing-case" else max(end for _, end in error.locations)
    text, is_about_types = Text(written, error.locations[0], last_start), code == "type-mismatch"
    for pattern, given, advice, is_sure, is_a_question in HABITS.get(code, ()):
        for match in text.matches(pattern):
            start, end = match.offsets
            is_just_before = is_sure and "$break" in match.holes and text.tokens[match.tokens.end].start == error.start
            is_near = error.touches(start, end) or "$culprit" in match.holes or is_just_before
            # The parser may go on for a while after a habit, and a `match` or a `let` reaches far.
            may_be_the_cause = pattern.startswith(("->", "let", "match")) if error.stage else start < error.reach
            if is_near or may_be_the_cause:
                for option in given(match) if callable(given) else [given and match.filled(given)]:
                    if (replacement := option and match.in_place(option)) != text.of(match.tokens):
                        is_worded = is_a_question and not advice
                        yield _Step(
                            start,
                            end,
                            replacement,
                            f"did you mean `{replacement}`?" if is_worded else match.filled(advice),
                            is_sure,
                            is_near,
                            is_about_types,
                            is_a_question,
                            is_worded,
                        )


def _search(start: _Repair, first_steps: list[_Step], attempt: Attempt, sure: _Step | None) -> _Step | None:
    """Search depth first, within a budget, for steps that make the text check or get past its error. Return the first.

    Guesses about types can make anything check, so a repair may have only a few, all with the same advice. A guess that
    only gets past the error yields to a `sure` habit at the error.
    """
    order, seen, passed, idle = count(), {start.text}, list[_Repair](), set[_Step]()
    pending = [(0, 0, next(order), start, step) for step in first_steps]
    budget = min(_MAX_ATTEMPTS, 2 + _MAX_CHARACTERS // (1 + len(start.text)))
    while pending and budget:
        _, depth, _, repair, step = heapq.heappop(pending)
        text = repair.text[: step.start] + (step.replacement or "") + repair.text[step.end :]
        if step.replacement is None or text in seen:
            continue
        seen.add(text)
        budget -= 1
        extent = Span(Source("", text), 0, len(text))
        error = (diagnostic := attempt(extent.source)) and _Error.within(extent, diagnostic)
        kept = min(repair.before, step.start), min(repair.after, len(repair.text) - step.end)
        following = _Repair(text, error or None, (*repair.steps, step), *kept)
        if not error:
            return following.steps[0]
        assert repair.error is not None
        is_idle = repair is start and _is_idle(repair.error, step, error)
        if not _is_progress(repair.error, step, error) or (is_idle and not step.is_sure):
            continue
        if is_idle:  # It counts only as the beginning of a whole repair, and after all others.
            idle.add(step)
        if following.steps[0] not in idle:
            passed.append(following)
        guesses = [each.advice for each in following.steps if each.is_about_types]
        if len(guesses) >= _MAX_GUESSES_AT_TYPES:
            continue
        rank = _MAX_GUESSES_AT_TYPES if is_idle else len(guesses)
        for each in _steps(following, extent):
            if (not each.is_about_types or set(guesses) <= {each.advice}) and not _covers_up(step, each):
                heapq.heappush(pending, (rank, depth - 1, next(order), following, each))
    return _best_unfinished(start, passed, sure)


def _covers_up(step: _Step, following: _Step) -> bool:
    """Whether a doubtful step would rewrite what the step before it wrote, and so make a wrong step look right."""
    is_doubtful = following.is_a_question and not following.is_sure
    overlaps = following.start < step.new_end and step.start < following.end
    is_whole = following.start <= step.start < step.new_end <= following.end
    return is_doubtful and overlaps and (step.is_sure or step.is_a_question or is_whole)


def _best_unfinished(start: _Repair, passed: list[_Repair], sure: _Step | None) -> _Step | None:
    """Return the first step of the best of the repairs that still have an error, or None if none can be trusted."""
    # If some repair parses, the checker has the last word on whether it is right.
    parsed = [each for each in passed if each.error and each.error.stage]
    past = [each.steps[0] for each in parsed or passed if _is_past(start, each)]
    certain = next((step for step in past if step.is_sure), None)
    # The parser has read on beyond a sure habit. Its advice holds, though the replacement does not check.
    earlier = (each.steps[0]._replace(replacement=None) for each in passed if each.steps[0].is_sure)
    return certain or (sure and sure._replace(replacement=None)) or next(earlier, None) or next(iter(past), None)


def _is_idle(old: _Error, step: _Step, new: _Error) -> bool:
    """Whether a step cannot be a hint by itself, since the error stays, or a guess about types is itself ill typed."""
    if step.is_about_types and new.diagnostic.code == "type-mismatch" and new.touches(step.start, step.new_end):
        return True
    shift = step.new_end - step.end
    moved = [(first + shift, last + shift) if first >= step.end else (first, last) for first, last in old.locations]
    return new.locations == moved and new.is_same_as(old._replace(locations=moved))


def _is_progress(old: _Error, step: _Step, new: _Error) -> bool:
    """Whether a step that turned the error `old` into `new` is worth continuing from."""
    end, is_certain = step.new_end, step.is_sure and step.is_near
    if new.stage != old.stage:
        return new.stage > old.stage or (is_certain and new.reach >= end)
    if new.stage:
        return not new.is_same_as(old)
    marks = (new.reach, old.reach), (new.start, old.start)
    is_further = any(now >= end and now > before + end - step.end for now, before in marks)
    return is_further or (step.is_sure and new.reach > step.start)


def _is_past(start: _Repair, repair: _Repair) -> bool:
    """Whether a repair has plausibly fixed the original error, and the remaining error is unrelated to it."""
    old, new = start.error, repair.error
    assert old is not None and new is not None
    is_another_name = old.diagnostic.code == new.diagnostic.code == "unknown-name"
    is_credible = all(step.is_sure for step in repair.steps) or (
        len(repair.steps) == 1 and (is_another_name or new.stage > old.stage) and not repair.steps[0].is_about_types
    )
    is_fixed = new.stage > old.stage or any(step.is_near for step in repair.steps)
    # A guess may make foreign syntax parse by accident. Its keyword is then an unknown name earlier on the line.
    line = repair.text.rfind("\n", 0, repair.before) + 1
    is_by_accident = not old.stage and new.diagnostic.code == "unknown-name" and line <= new.start < repair.before
    if is_by_accident and not repair.steps[0].is_sure:
        return False
    is_elsewhere = not new.touches(repair.before, len(repair.text) - repair.after)
    return is_credible and is_fixed and (is_elsewhere or new.diagnostic.code == "missing-case")


def _help(step: _Step, edit: Edit, culprit: Span) -> str:
    """Return the advice of a step, and then its edit, to the letter, if that fits on a line.

    The text that it replaces is named too, unless that is the `culprit`, which the diagnostic underlines.
    """
    old, new = " ".join(edit.span.text.split()), edit.text
    is_underlined = (edit.span.start, edit.span.end) == (culprit.start, culprit.end)
    names_the_old = not is_underlined and _can_quote(old, _LONGEST_REPLACED)
    if step.is_worded:
        return step.advice
    if not new:
        removal = f"take out `{old}`" if _can_quote(old, _LONGEST_REPLACED) else "take it out"
        return f"{step.advice}: {removal}"
    place = f"in place of `{old}`, " if names_the_old else ""
    if step.is_a_question:
        question = f"{place}did you mean `{new}`?" if _can_quote(new, _LONGEST_QUOTED) else "did you mean that?"
        return "; ".join(filter(None, [step.advice, question]))
    return f"{step.advice}: {place}write `{new}`" if _can_quote(new, _LONGEST_QUOTED) else step.advice


def _can_quote(text: str, longest: int) -> bool:
    """Whether a text can stand unchanged between backquotes, on one line."""
    return 0 < len(text) <= longest and text.isprintable() and "`" not in text
