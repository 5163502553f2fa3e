"""A term as a one-way pattern, and the proof that the pattern's text means what the term does."""

from collections.abc import Callable
from typing import NamedTuple

from attrs import evolve

from qlambda.base.deadlines import in_time
from qlambda.base.diagnostics import QLambdaError, error, internal, is_limit
from qlambda.base.limits import DEFAULT_TOLERANCE, MAX_SOURCE_BYTES, SYMBOLIC, Limits, format_bytes
from qlambda.base.source import Source
from qlambda.checker.definitions import Definition
from qlambda.circuits.circuit import Circuit
from qlambda.denotation.equivalence import Equivalence
from qlambda.denotation.instances import Instance
from qlambda.modules.circuit_files import file_behind, pattern_behind
from qlambda.modules.loader import Loader
from qlambda.patterns.circuits import pattern_of
from qlambda.patterns.pattern import Pattern
from qlambda.patterns.printing import to_mc
from qlambda.patterns.reading import read_pattern
from qlambda.patterns.rewriting import in_fewest_rounds
from qlambda.proofs.methods import equivalence
from qlambda.proofs.reports import out_of_time
from qlambda.simulation.setting import Setting

_CLAIM = "the pattern is equivalent to its source"


class ProvedPattern(NamedTuple):
    """A pattern in standard form, and its `.mc` text, which is proved equivalent to its source."""

    pattern: Pattern
    text: str


def on_all_inputs(subject: Definition) -> Definition:
    """The subject, with every qubit as an input if it is an OpenQASM file that does not name its inputs."""
    file = file_behind(subject)
    return file.viewed(inputs="all").main if file and file.wiring.is_open else subject


def written_pattern(subject: Definition) -> Pattern | None:
    """If the subject is the `main` of a `.mc` file, the standard form of that file's pattern."""
    parsed = pattern_behind(subject)
    return None if parsed is None else in_fewest_rounds(read_pattern(parsed))


def proved_pattern(
    subject: Definition, setting: Setting, record: Callable[[], tuple[Instance, Circuit]], timeout: float
) -> ProvedPattern:
    """Make the pattern of a `.mc` file or of the circuit that `record` gives. Raise an error unless it is proved."""
    pattern = written_pattern(subject)
    if pattern is None:
        pattern = in_fewest_rounds(pattern_of(*record()))
    text = to_mc(pattern)
    _prove(subject, text, setting, timeout)
    return ProvedPattern(pattern, text)


def _prove(subject: Definition, text: str, setting: Setting, timeout: float) -> None:
    """Read the text as any `.mc` file is read, and raise an error unless it is proved equivalent to the subject."""
    if len(text) > MAX_SOURCE_BYTES:
        message = f"the pattern takes {format_bytes(len(text))}, which is too large to be read back and proved"
        raise error("source-limit", message)
    module = Loader().load(Source("<pattern>.mc", text), None)
    if module.diagnostics:
        cause = module.diagnostics[0]
        if is_limit(cause):
            raise error(cause.code, f"the pattern is too large to be read back and proved: {cause.message}")
        raise internal(f"its own pattern is refused, because {cause.message}")
    sides = subject, module.subject(None)

    def compare(limits: Limits) -> Equivalence:
        settings = [evolve(setting, limits=limits)] * 2
        return equivalence(sides, settings, DEFAULT_TOLERANCE, by_wires=True, method=SYMBOLIC)

    def late(task: str) -> Equivalence:
        return Equivalence(None, None, 0.0, doubt=out_of_time(_CLAIM, timeout, task))

    verdict = in_time(timeout, setting.limits, compare, late)
    if verdict.doubt is not None:
        raise QLambdaError([verdict.doubt])
    if not verdict.equivalent:
        raise internal("the pattern that it made is not equivalent to its source")
