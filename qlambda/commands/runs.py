"""The answers about running: one run, shots, the exact distribution, and traces."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from attrs import evolve

from qlambda.api.runs import Distribution, Run
from qlambda.base.diagnostics import count_of
from qlambda.commands.answer import Answer
from qlambda.commands.typings import typed, typed_latex, types
from qlambda.syntax.types import Type, show_type
from qlambda.views.dumps import dump_json
from qlambda.views.histograms import (
    histogram,
    histogram_svg,
    show_significant,
    show_unfinished,
    unfinished_lines,
    why_unfinished,
)
from qlambda.views.json_forms import complex_json
from qlambda.views.latex import math_text
from qlambda.views.numbers import ASCII, LATEX, notation_of, show_number, show_probability
from qlambda.views.states import show_ket
from qlambda.views.style import Style

if TYPE_CHECKING:
    from qlambda.api.session_state import EntryResult
    from qlambda.api.traces import Step

_MAX_QUBITS_IN_JSON = 16
_MAX_STATES_SHOWN = 128


def _run_json(run: Run) -> dict[str, Any]:
    qubits = len(run.ket.names)
    state = complex_json(run.state) if qubits <= _MAX_QUBITS_IN_JSON else None
    return {"value": run.value, "qubits": qubits, "state": state, "dirac": "\n".join(show_ket(run.ket, ASCII))}


def one_run(value_type: Type, run: Run, seed: int) -> Answer:
    """Answer `run`: the value of one run, and the state of its qubits."""

    def text(style: Style) -> Iterator[str]:
        yield typed(run.value, value_type, style)
        yield from show_ket(run.ket, notation_of(style))
        if run.forgot_qubits and run.ket.names:
            yield style.paint("(dropped qubits were measured; `denote` gives the mixed state)", "dim")

    def json() -> dict[str, Any]:
        return {"type": str(value_type), **_run_json(run), "seed": seed, "dumps": list(map(dump_json, run.dumps))}

    return Answer(text, json)


def expectation(value_type: Type, paulis: str, value: float, unfinished: float) -> Answer:
    """Answer `run --expect`: the expectation value of a Pauli string."""

    def text(style: Style) -> Iterator[str]:
        opener, closer = "⟨⟩" if style.unicode else "<>"
        yield f"{opener}{paulis.upper()}{closer} = {round(value, 14) + 0:.12g}"
        if unfinished > 1e-9:
            yield f"unfinished: {show_probability(unfinished)}, which counts as 0"

    return Answer(text, lambda: {"type": str(value_type), "expectation": value, "unfinished": unfinished})


def shots(value_type: Type, counts: Mapping[str, int], seed: int | None) -> Answer:
    """Answer `run --shots`: a histogram of the counts."""
    total = sum(counts.values())

    def show(count: float) -> str:
        return f"{count:>{len(str(total))}.0f}  {100 * count / total:5.1f}%"

    def text(style: Style) -> list[str]:
        return [
            f"{count_of(total, 'shot')} of type {show_type(value_type, style.unicode_source)}",
            *histogram(counts, show, style),
        ]

    return Answer(
        text,
        lambda: {"type": str(value_type), "counts": dict(sorted(counts.items())), "seed": seed},
        svg=lambda: histogram_svg(counts, lambda value: show(counts[value])),
    )


def _state_lines(distribution: Distribution, style: Style) -> Iterator[str]:
    for run, probability in distribution.states[:_MAX_STATES_SHOWN]:
        yield f"{run.value} with probability {show_significant(distribution.residual, probability)}"
        yield from ("  " + line for line in show_ket(run.ket, notation_of(style)))
    if len(distribution.states) > _MAX_STATES_SHOWN:
        yield f"... and {len(distribution.states) - _MAX_STATES_SHOWN:,} more; --json lists them all"


def states(distribution: Distribution | None) -> Answer:
    """Return the pure states that `:exact` shows after the values. None means that there were too many to find."""
    if distribution is None:
        return Answer.of_text("(there are too many pure states to list; `:denote` gives the mixed state)")
    if len(distribution.states) == 1:
        return Answer(lambda style: show_ket(distribution.states[0][0].ket, notation_of(style)))
    is_mixed = len(distribution.states) > len(distribution)
    remark = ["(a mixed state has other such decompositions; `:denote` gives its density matrix)"] if is_mixed else []
    return Answer(lambda style: [*_state_lines(distribution, style), *remark])


def exact(value_type: Type, distribution: Distribution, with_states: bool = False) -> Answer:
    """Answer `run --exact`: the distribution of values, or of values with states, and the unfinished probability."""
    residual = distribution.residual
    show = partial(show_significant, residual)

    def text(style: Style) -> Iterator[str]:
        yield f"exact distribution of type {show_type(value_type, style.unicode_source)}"
        yield from _state_lines(distribution, style) if with_states else histogram(distribution, show, style)
        yield from unfinished_lines(residual)
        yield from why_unfinished(residual)

    def json() -> dict[str, Any]:
        states = [_run_json(run) | {"probability": probability} for run, probability in distribution.states]
        report = {"type": str(value_type), "distribution": dict(distribution), "unfinished": distribution.unfinished}
        if residual.diverged:
            report["never_ends"] = min(residual.diverged, 1.0)
        return report | ({"states": states} if with_states else {})

    def svg() -> str:
        def label(value: str) -> str:
            if value in distribution:
                return show(distribution[value])
            return show_unfinished(residual, distribution.unfinished)

        rest = {"unfinished": distribution.unfinished} if distribution.unfinished > 1e-9 else {}
        return histogram_svg({**distribution, **rest}, label)

    return Answer(text, json, svg=svg)


def trace(steps: Iterable["Step"], is_tree: bool = False, only_quantum: bool = False) -> Answer:
    """Answer `trace`: a line for each step. The text is lazy, so each step is printed as soon as it is taken."""
    if only_quantum:
        from qlambda.api.traces import quantum_only

        steps = quantum_only(steps)

    def text(style: Style) -> Iterator[str]:
        notation = notation_of(style)
        for step in steps:
            probability = f" {show_number(complex(step.probability), notation)}" if step.rule == "meas" else ""
            rule = "" if step.parent is None else f"{style.choose('→', '->')} {step.rule}{probability}"
            indent = "    " * step.forks
            yield indent + style.paint(f"{rule:<13}", "note") + " " + step.show(notation, style.unicode_source)
            if step.is_cut_off:
                yield indent + "... (cut off at the tolerance)"

    def json() -> list[dict[str, Any]]:
        return [
            {
                "rule": step.rule,
                "probability": step.probability,
                "state": step.dirac(ASCII),
                "qubits": step.qubits,
                "term": step.term,
            }
            | ({"parent": step.parent, "cut_off": step.is_cut_off} if is_tree else {})
            for step in steps
        ]

    return Answer(text, json)


def entered(result: "EntryResult") -> Answer:
    """Return the answer to a REPL entry that is no command: its types or values, then any verdicts and remarks."""
    answer = types(result.typings) if result.ket is None else _values(result)
    if result.verdicts:
        from qlambda.commands.claims import verdicts

        answer = answer.followed_by(verdicts(result.verdicts))
    if result.remarks:
        remarks = Answer(lambda style: result.remarks, latex=lambda: list(map(math_text, result.remarks)))
        answer = answer.followed_by(remarks)
    return evolve(answer, warnings=tuple(result.warnings))


def _values(result: "EntryResult") -> Answer:
    """Return the answer that shows an entry's values with their types, and then the state of their qubits."""
    ket = result.ket
    assert ket is not None
    rows = [
        (value if result.is_term or name == value else f"{name} = {value}", value_type)
        for (name, value_type), value in zip(result.typings, result.values, strict=True)
        if value_type is not None
    ]
    return Answer(
        lambda style: [*(typed(*row, style) for row in rows), *show_ket(ket, notation_of(style))],
        latex=lambda: [*(typed_latex(*row) for row in rows), *show_ket(ket, LATEX, math_text)],
    )
