"""The small-step machine, stepped forward and back, with a choice of outcome at each measurement."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property, partial
from typing import Any

import numpy as np

from qlambda.api.traces import Step, started
from qlambda.base.diagnostics import QLambdaError, abridge
from qlambda.commands.subjects import require
from qlambda.machine.array import QuantumArray
from qlambda.machine.small_step import Configuration, SmallStep, decompose, plug
from qlambda.playground.programs import Program, problem_json
from qlambda.syntax.printer import show_around, show_term
from qlambda.syntax.substitution import avoiding_capture
from qlambda.syntax.terms import Apply, Term, children, dump_label
from qlambda.views.numbers import LATEX, UNICODE, show_number, show_probability

LONGEST_SKIP = 1000
"""The most steps that one request looks ahead, so that a program that never ends can still be stepped through."""

_TRAIL = 40
_MOST_AMPLITUDES = 32
_LONGEST_LINE, _LONGEST_PIECE = 160, 6000
_BYTES_PER_STEP = 2000


class _Node:
    """A configuration on the path that is being followed, with what can come after it."""

    def __init__(self, configuration: Configuration, machine: SmallStep, earlier: "_Node | None") -> None:
        self.configuration = configuration
        self.step = Step(configuration, None)
        self.failure: QLambdaError | None = None
        self.rule = earlier.rule_towards(configuration) if earlier else configuration.rule
        self._machine = machine
        is_shared = earlier is not None and earlier.configuration.array is configuration.array
        own_bytes = _BYTES_PER_STEP + (0 if is_shared else configuration.array.tensor.nbytes)
        self.bytes_so_far: int = own_bytes + (earlier.bytes_so_far if earlier else 0)
        self._steps_before: int = earlier._steps_after if earlier else 0
        self._steps_after: int = self._steps_before

    @cached_property
    def successors(self) -> list[Configuration]:
        """The configurations after one step. There are none for a value, or if the step fails and sets `failure`."""
        machine = self._machine
        machine.steps = self._steps_before  # Steps that were undone do not count against the limit.
        try:
            machine.limits.reserve(self.bytes_so_far, "keeping every step of this run", "run it without stepping")
            following = machine.successors(self.configuration)
        except QLambdaError as failure:
            self.failure = failure
            return []
        self._steps_after = machine.steps
        return following

    def rule_towards(self, successor: Configuration) -> str:
        """Name the step to a successor. The machine takes a `dump` for the identity function, and so says `beta`."""
        redex = decompose(self.configuration.term)[1] if successor.rule == "beta" else None
        return "dump" if isinstance(redex, Apply) and dump_label(redex.function) is not None else successor.rule

    @cached_property
    def term(self) -> Term:
        return avoiding_capture(self.configuration.term, self.step.qubits)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The rule that led here, and the term on one line."""
        rule, probability = self.rule, self.step.probability
        return {
            "rule": f"{rule} {show_number(complex(probability), UNICODE)}" if rule == "meas" else rule,
            "term": abridge(show_term(self.term, unicode=True), _LONGEST_LINE),
            "isQuantum": self.step.touches_state,
        }


class Stepper:
    """One run of a program on the machine, which keeps the configurations that it has passed through.

    A place in the run is a number of steps, and the outcomes of the measurements that could go both ways. So a
    request does not depend on earlier ones, and a new stepper can go on where a stopped one was.
    """

    def __init__(self, program: Program, unchecked: bool) -> None:
        self.program, self.unchecked = program, unchecked
        subjects = program.subjects(program.command_line("trace"))
        module, source = subjects.only()
        term = module.term(source, unchecked=True) if unchecked else module.accepted().term(source)
        self._machine, first = started(term._definition, term._setting)
        self._path = [_Node(first, self._machine, None)]

    def go(self, position: int, choices: Sequence[int], until: str = "") -> dict[str, Any]:
        """Take `position` steps from the start, and describe the configuration there.

        With `until`, go on until the next step is a "quantum" one, or a "choice". The walk ends early at a value, at an
        error, and at a measurement for which `choices` has no outcome.
        """
        require(until in ("", "quantum", "choice") and set(choices) <= {0, 1}, "that is no place in a run")
        index, made = 0, list[int]()
        while following := self._path[index].successors:
            is_there = not until or (until == "quantum" and following[0].touches_state)
            if (index >= position and is_there) or index >= position + LONGEST_SKIP:
                break
            if len(following) > 1:
                if index >= position or len(made) == len(choices):
                    break
                made.append(choices[len(made)])
            self._follow(index, following[made[-1] if len(following) > 1 else 0])
            index += 1
            self.program.observer.progress(partial("step {:,}".format, index))
        return self._describe(index) | {"choices": made}

    def _follow(self, index: int, configuration: Configuration) -> None:
        """Make a configuration the one after `index`. The rest of the path is kept if it already goes that way."""
        if index + 1 == len(self._path) or self._path[index + 1].configuration is not configuration:
            self._path[index + 1 :] = [_Node(configuration, self._machine, self._path[index])]

    def _describe(self, index: int) -> dict[str, Any]:
        """Return a configuration with its redex, its successors and the steps that led to it."""
        node, first = self._path[index], max(index + 1 - _TRAIL, 0)
        array, measured = node.configuration.array, dict(node.configuration.array.collapsed)
        context, redex = decompose(node.term)
        probability = float(np.prod([passed.step.probability for passed in self._path[: index + 1]]))
        return {
            "position": index,
            "probability": show_probability(probability),
            "state": node.step.dirac(LATEX),
            "qubits": [{"name": f"q{wire}", "isMeasured": wire in measured} for wire in array.wires],
            **_amplitudes(array),
            "term": _pieces(node.term, context, redex),
            "rule": node.rule_towards(node.successors[0]) if node.successors else None,
            "next": [_successor(successor, context) for successor in node.successors],
            "problems": list(map(problem_json, node.failure.diagnostics)) if node.failure else [],
            "trail": [self._path[at].summary | {"position": at} for at in range(first, index + 1)],
        }


def _pieces(term: Term, context: Sequence[tuple[Term, int]], redex: Term | None) -> list[str]:
    """Return the text before the redex, the redex, and the text after it. A piece that is very long is cut."""
    if redex is None:
        before, inside, after = "", "", show_term(term, unicode=True, indent=0)
    else:
        marked = copy(redex)  # Substitution shares nodes, so the redex itself may also occur elsewhere.
        before, inside, after = show_around(plug(context, marked), marked, unicode=True, indent=0)
    return [
        before if len(before) <= _LONGEST_PIECE else "… " + before[-_LONGEST_PIECE:],
        *(text if len(text) <= _LONGEST_PIECE else text[:_LONGEST_PIECE] + " …" for text in (inside, after)),
    ]


def _successor(configuration: Configuration, context: Sequence[tuple[Term, int]]) -> dict[str, Any]:
    """Describe one step: its probability, what takes the place of the redex, and the new state if it changes."""
    step = Step(configuration, None)
    contractum = avoiding_capture(configuration.term, step.qubits)
    for _, index in context:
        contractum = children(contractum)[index]
    return {
        "weight": step.probability,
        "probability": show_probability(step.probability),
        "result": abridge(show_term(contractum, unicode=True), _LONGEST_LINE),
        "state": step.dirac(LATEX) if step.touches_state else None,
    }


def _amplitudes(array: QuantumArray) -> dict[str, Any]:
    """Return the largest amplitudes of `Q` in the order of their basis states, and how many others are not zero."""
    vector = array.tensor.reshape(-1)
    sizes = np.abs(vector).round(12)
    nonzero = np.flatnonzero(sizes)
    rows: list[dict[str, Any]] = []
    for index in nonzero[np.argsort(-sizes[nonzero], kind="stable")[:_MOST_AMPLITUDES]].tolist():
        bit_of = {wire: index >> shift & 1 for shift, wire in enumerate(reversed(array.axes))} | dict(array.collapsed)
        amplitude = complex(vector[index])
        rows.append(
            {
                "bits": "".join(str(bit_of[wire]) for wire in array.wires),
                "latex": show_number(amplitude, LATEX),
                "weight": abs(amplitude) ** 2,
                "phase": float(np.angle(amplitude)),
            }
        )
    return {"amplitudes": sorted(rows, key=lambda row: row["bits"]), "omitted": len(nonzero) - len(rows)}
