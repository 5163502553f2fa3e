"""`equiv` within a timeout, and the choice of inputs for an OpenQASM file, which does not say what they are."""

from collections.abc import Sequence
from functools import partial
from time import monotonic

from attrs import evolve

from qlambda.api.contexts import with_context
from qlambda.api.layouts import laid_out, takes_data, with_permutation
from qlambda.base.deadlines import USABLE, in_time, seconds_left, within
from qlambda.base.diagnostics import QLambdaError, count_of, error, undecided, warning
from qlambda.base.limits import AUTO, MATRIX, SYMBOLIC, Limits
from qlambda.base.source import NOWHERE
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import as_two_sides
from qlambda.denotation.equivalence import CLAIM, Equivalence, noting
from qlambda.frontends.translation import Layout
from qlambda.modules.checked import CheckedModule
from qlambda.modules.circuit_files import CircuitFile, file_behind, pattern_behind
from qlambda.modules.claims import CheckedClaim
from qlambda.proofs.quantifiers.claims import lemmas_among
from qlambda.proofs.quantifiers.lengths import decide
from qlambda.proofs.quantifiers.problems import Problem
from qlambda.proofs.reports import out_of_time
from qlambda.simulation.setting import Setting

_A_MOMENT, _SECONDS_FOR_A_REMARK, _SECONDS_AS_CIRCUITS = 0.5, 2, 3
_AS_CIRCUITS_TOO = "they are equivalent as circuits too"
_FROM_ZERO = "this is for the all-zero input alone"


def compare_with_timeout(
    subjects: Sequence[Definition],
    settings: Sequence[Setting],
    tolerance: float,
    method: str,
    timeout: float,
    module: CheckedModule | None = None,
    as_circuits: bool = False,
    shows_steps: bool = False,
    claims: Sequence[CheckedClaim] = (),
    layout: Layout | None = None,
    up_to: float | None = None,
) -> Equivalence:
    """Decide whether two terms are equivalent. The result is undecided if the time runs out.

    If `module` is given, a difference comes with a distinguishing context, which is checked in that module's scope.
    Those of `claims` that hold for all lengths may serve as lemmas. `layout` is that of the second file.
    """

    def work(limits: Limits) -> Equivalence:
        """Compare the terms, and spend the time that is left on a distinguishing context if one is wanted."""

        def timed(limits: Limits) -> list[Setting]:
            return [evolve(setting, limits=limits) for setting in settings]

        sides = laid_out(subjects, layout)
        sides = _as_circuits(sides) if as_circuits else sides
        verdict = compare_terms(sides, timed(limits), tolerance, method, shows_steps, claims, up_to)
        if as_circuits:
            verdict = evolve(verdict, scope="as circuits")
        if module is None or verdict.equivalent is not False:
            return verdict
        files = list(map(file_behind, sides))
        is_widened = bool(verdict.witness and verdict.witness.input)
        if is_widened and any(file and file.wiring.is_open for file in files):
            if not any(file and file.view.layout for file in files):
                verdict = noting(verdict, "the context is for `--inputs all`")
            sides = [
                file.viewed(inputs="all").main if file and file.wiring.is_open else side
                for file, side in zip(files, sides, strict=True)
            ]
        explained = within(
            USABLE * seconds_left(limits), limits, lambda rest: with_context(verdict, sides, timed(rest), module)
        )
        return noting(verdict, "no context was found in time") if explained is None else explained

    def late(task: str) -> Equivalence:
        doubt = out_of_time(CLAIM, timeout, task)
        return Equivalence(None, None, 0.0, doubt=doubt, method=MATRIX if method == MATRIX else SYMBOLIC, up_to=up_to)

    return in_time(USABLE * timeout, settings[0].limits, work, late)


def compare_terms(
    subjects: Sequence[Definition],
    settings: Sequence[Setting],
    tolerance: float,
    method: str,
    shows_steps: bool = False,
    claims: Sequence[CheckedClaim] = (),
    up_to: float | None = None,
) -> Equivalence:
    """Decide whether two terms are equivalent, choosing the inputs of any that is an open OpenQASM file.

    A file is open if it neither measures nor resets, and nothing says which of its qubits are inputs. It is compared on
    all inputs if the other side takes inputs, or is an open file of the same width. Otherwise all its qubits start in
    0. Remarks on the result say which question was answered.
    """
    subjects = laid_out(subjects, None)
    files = _with_the_same_parameters(_on_the_same_hardware(list(map(file_behind, subjects))))
    by_wires = any(files) or _needs_regrouping(subjects)

    def compare(sides: Sequence[CircuitFile | None], limits: Limits = settings[0].limits) -> Equivalence:
        both = [file.main if file else subject for file, subject in zip(sides, subjects, strict=True)]
        problem = Problem(
            both,
            settings,
            tolerance=tolerance,
            method=method,
            by_wires=by_wires,
            shows_steps=shows_steps,
            up_to=up_to,
        ).with_settings(limits=limits)
        return with_permutation(decide(problem, partial(lemmas_among, claims, limits)), problem, sides)

    present = [file for file in files if file]
    widths = [file.wiring.width for file in present]
    has_inputs = [
        bool(file.wiring.taken) if file else takes_data(subject) for file, subject in zip(files, subjects, strict=True)
    ]
    is_open = [bool(file and file.wiring.is_open) for file in files]
    if all(is_open) and widths[0] != widths[1] and compare(files):
        message = f"the files have {widths[0]} and {widths[1]} qubits, so it is not clear which are their inputs"
        advice = "name them, as in `--inputs q[0],q[1]`, or give `--inputs none`; a routed circuit needs `--layout`"
        raise error("usage", message, help=advice)
    if not any(is_open) or not (any(has_inputs) or (all(is_open) and widths[0] == widths[1])):
        result = noting(compare(files), *_remarks_on_inputs(present))
        if result and len(present) == 2 and any(file.wiring.is_partly_observed for file in present):
            return _with_scope(result, present, settings, tolerance, up_to)
        return result
    widened = [file.viewed(inputs="all") if file and file.wiring.is_open else file for file in files]
    if not all(is_open):
        return noting(compare(widened), *_remarks_on_inputs([file for file in widened if file]))
    start = monotonic()
    try:
        result = compare(widened)
    except QLambdaError as failure:
        if failure.diagnostics[0].code != "memory-limit":
            raise
        return _from_zero_alone(compare(files), widths[0])
    # A remark is not worth much more time than the verdict took.
    seconds = min(seconds_left(settings[0].limits) / 2, _SECONDS_FOR_A_REMARK, max(monotonic() - start, _A_MOMENT))
    agrees_from_zero = (
        within(seconds, settings[0].limits, partial(compare, files)) if result.equivalent is False else None
    )
    if agrees_from_zero:
        result = noting(result, "they do agree when every qubit starts in 0, which `--inputs none` asks")
    return noting(result, *_remarks_on_inputs([file for file in widened if file]))


def _needs_regrouping(subjects: Sequence[Definition]) -> bool:
    """Whether one side is a pattern, whose qubits are one flat tuple, and the other side has another type."""
    if not any(map(pattern_behind, subjects)):
        return False
    try:
        as_two_sides(subjects[0], subjects[1])
    except QLambdaError:
        return True
    return False


def _with_the_same_parameters(files: Sequence[CircuitFile | None]) -> Sequence[CircuitFile | None]:
    """Match the `input`s of two files by name, if one file has all the other's and its extra ones are reals.

    A compiler may reorder them, or drop one that has no effect. Otherwise they are matched by position.
    """
    first, second = files
    if first is None or second is None:
        return files
    fewer, more = sorted((first.wiring.parameters, second.wiring.parameters), key=len)
    if list(fewer) == list(more) or not fewer.keys() <= more.keys():
        return files
    if not all(is_real for name, is_real in more.items() if name not in fewer):
        return files
    return [file.viewed(parameters=tuple(more)) for file in (first, second)]


def _as_circuits(subjects: Sequence[Definition]) -> list[Definition]:
    """Return views of two files that take all their qubits, and return all their bits and unmeasured qubits.

    A qubit is left out only if both files end by measuring it. Inputs that the user has named stay as they are.
    """
    first, second = _on_the_same_hardware(list(map(file_behind, subjects)))
    if first is None or second is None:
        raise error("usage", "--as-circuits compares two OpenQASM files")
    if first.view.outputs is not None or second.view.outputs is not None:
        raise error("usage", "--as-circuits compares all outputs, so it does not go with --outputs")
    if (width := first.wiring.width) != second.wiring.width:
        widths = f"{width} and {second.wiring.width}"
        raise error("usage", f"--as-circuits needs files with the same number of qubits, and these have {widths}")
    kept = tuple(sorted(set(range(width)) - (first.wiring.measured & second.wiring.measured)))
    return [file.viewed(inputs=file.view.inputs or "all", kept=kept).main for file in (first, second)]


def _with_scope(
    agreement: Equivalence,
    files: Sequence[CircuitFile],
    settings: Sequence[Setting],
    tolerance: float,
    up_to: float | None,
) -> Equivalence:
    """Add to the agreement of two files that measure a statement of which inputs and outputs it covers.

    A brief attempt is then made to compare them as circuits too. If they differ there, the result has a warning.
    """
    if any(file.view.kept is not None for file in files):
        return agreement
    wiring, has_chosen_outputs = files[0].wiring, any(file.view.outputs is not None for file in files)
    outputs = "on the chosen qubits" if has_chosen_outputs else "on the measured bits"
    if not has_chosen_outputs and wiring.returned:
        outputs = "on all qubits"
    inputs = "for all inputs" if len(wiring.taken) == wiring.width else "for the chosen inputs"
    agreement = evolve(agreement, scope=f"{outputs}, {inputs if wiring.taken else 'from the all-zero input'}")
    if has_chosen_outputs or wiring.width != files[1].wiring.width:
        return agreement
    if all(_is_whole_circuit(file) for file in files):
        return noting(agreement, _AS_CIRCUITS_TOO)

    def stronger(limits: Limits) -> Equivalence | None:
        timed = [evolve(setting, limits=limits) for setting in settings]
        try:
            return compare_terms(_as_circuits([file.main for file in files]), timed, tolerance, AUTO, up_to=up_to)
        except QLambdaError as failure:
            if failure.diagnostics[0].code == "internal":
                raise
            return None

    limits = settings[0].limits
    as_circuits = within(min(seconds_left(limits) / 2, _SECONDS_AS_CIRCUITS), limits, stronger)
    if as_circuits is None or as_circuits.equivalent is None:
        return noting(agreement, "a brief try did not show whether they are equivalent as circuits: see --as-circuits")
    if as_circuits.equivalent:
        return noting(agreement, _AS_CIRCUITS_TOO)
    message = f"the files agree {agreement.scope}, but as circuits they are not equivalent"
    advice = "`equiv --as-circuits` compares all bits and unmeasured qubits on all inputs, and shows the difference"
    return evolve(agreement, warnings=(warning("not-as-circuits", message, NOWHERE, help=advice),))


def _is_whole_circuit(file: CircuitFile) -> bool:
    """Whether a view is already that of `--as-circuits`: it takes and measures all its qubits, and returns all bits."""
    wiring = file.wiring
    return file.view.inputs == "all" and len(wiring.measured) == wiring.width and wiring.returns_its_bits


def _on_the_same_hardware(files: Sequence[CircuitFile | None]) -> Sequence[CircuitFile | None]:
    """Give two files that use hardware qubits, such as `$3`, the same set of them.

    A hardware qubit that one file does not mention is idle in it. One that neither mentions can be left out.
    """
    first, second = files
    if not (first and second and (first.wiring.hardware or second.wiring.hardware)):
        return files
    if first.view.layout or second.view.layout:
        return files
    if first.wiring.hardware and second.wiring.hardware:
        numbers = first.wiring.hardware | second.wiring.hardware
    else:
        numbers = frozenset(range(max(len(first.wiring.names), len(second.wiring.names))))
    return [file.viewed(hardware=numbers) if _has_only_hardware(file) else file for file in (first, second)]


def _has_only_hardware(file: CircuitFile) -> bool:
    return bool(file.wiring.hardware) and all(name[0] == "$" for name in file.wiring.names)


def _remarks_on_inputs(files: Sequence[CircuitFile]) -> list[str]:
    """Return remarks on which inputs the files were compared on, and on the number and order of their qubits."""
    wirings, remarks = [file.wiring for file in files], []
    if len({wiring.width for wiring in wirings}) > 1 and all(wiring.is_open for wiring in wirings):
        remarks.append(f"the first file has {count_of(wirings[0].width, 'qubit')}, the second {wirings[1].width}")
    if any(wiring.names and not wiring.taken for wiring in wirings):
        can_widen = len(files) == 2 and not remarks
        remarks.append(f"{_FROM_ZERO}; `--inputs all` asks about every input" if can_widen else _FROM_ZERO)
    elif any(len(wiring.taken) < wiring.width and not wiring.has_scratch for wiring in wirings):
        remarks.append("the qubits that are not inputs start in 0")
    if all(wiring.is_open for wiring in wirings) and len(files) == 2 and wirings[0].width < wirings[1].width:
        remarks.append("if the second is the first after routing, give its `--layout`")
    if any(wiring.width < len(wiring.names) for wiring in wirings):
        remarks.append("the qubits outside the layout start in 0, and are dropped at the end")
    if any(len(file.view.hardware) <= max(file.view.hardware, default=-1) for file in files):
        remarks.append("the qubits are, in order, " + ", ".join(wirings[0].names))
    return remarks


def _from_zero_alone(from_zero: Equivalence, width: int) -> Equivalence:
    """Turn a comparison on the all-zero input into a verdict on all inputs, whose matrix is too large.

    A difference on that input is a difference. Agreement on it leaves the question undecided.
    """
    from_zero = evolve(from_zero, bound=None)
    if not from_zero:
        return noting(from_zero, f"{_FROM_ZERO}, since {width} qubits are too many to try all inputs")
    doubt = undecided(
        "the files are equivalent",
        "they agree when every qubit starts in 0, but the matrix for "
        f"all inputs of {width} qubits needs more than --max-memory",
        help="`--inputs none` asks about that input alone, and `--inputs q[0],q[1]` about a few qubits",
    )
    return evolve(from_zero, equivalent=None, doubt=doubt, phase=None)
