"""Comparing with a compiled circuit: reading it through its layout, and finding a final layout that was left out."""

from collections.abc import Sequence

from attrs import evolve

from qlambda.base.diagnostics import QLambdaError, count_of, error
from qlambda.base.limits import AUTO
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import uncurried
from qlambda.denotation.equivalence import Equivalence, noting
from qlambda.frontends.translation import Layout
from qlambda.modules.calls import applied
from qlambda.modules.circuit_files import CircuitFile, file_behind
from qlambda.proofs.kernel.clock import Clock
from qlambda.proofs.quantifiers.fixed_lengths import monomorphic
from qlambda.proofs.quantifiers.lengths import decide
from qlambda.proofs.quantifiers.problems import Problem
from qlambda.proofs.terms import guess_order
from qlambda.syntax.types import REAL

_SHARE_FOR_A_PERMUTATION = 0.5


def takes_data(term: Definition) -> bool:
    """Whether a term has a parameter other than a real."""
    parameters, _ = uncurried(term.scheme.skeleton)
    return any(parameter.resolve().head != REAL for parameter in parameters)


def laid_out(subjects: Sequence[Definition], layout: Layout | None) -> Sequence[Definition]:
    """Give the last OpenQASM file among two terms a layout. Where a file has one, the files take all their inputs.

    A file keeps the inputs that a flag or a comment has chosen, and takes none beside a term that takes none.
    """
    files = list(map(file_behind, subjects))
    if layout is None and not any(file and file.view.layout for file in files):
        return subjects
    if (last := files[1] or files[0]) is None:
        raise error("usage", "a layout is for an OpenQASM file, and neither side is one")
    if layout is not None and not (last.view.inputs in (None, "all", "none") and last.view.outputs in (None, "all")):
        raise error("usage", "a layout names the inputs and outputs, so --inputs and --outputs cannot list qubits too")
    layouts = [file.view.layout if file else None for file in files]
    layouts[1 if files[1] else 0] = layout or last.view.layout
    width = next(len(each.initial) for each in reversed(layouts) if each)
    takes_inputs = all(file or takes_data(subject) for file, subject in zip(files, subjects, strict=True))
    sides = list(subjects)
    for side, file in enumerate(files):
        if file is not None:
            sides[side] = _read_through(file, layouts[side], width, takes_inputs).main
    return sides


def _read_through(file: CircuitFile, layout: Layout | None, width: int, takes_inputs: bool) -> CircuitFile:
    """View a file through a layout, or as the other side of one. It must have `width` logical qubits."""
    if layout is None and file.wiring.hardware and file.wiring.width < width:
        file = file.viewed(hardware=frozenset(range(width)))
    if layout is None and (file.view.inputs not in (None, "all", "none") or file.wiring.has_scratch):
        return file
    if (found := len(layout.initial) if layout else file.wiring.width) != width:
        message = f"the layout places {count_of(width, 'qubit')}, and the other file has {found}"
        raise error("usage", message, help="give the physical qubit of each logical one, and leave out the ancillas")
    if layout is None and file.wiring.is_open:
        return file  # The comparison chooses its inputs.
    return file.viewed(layout=layout, inputs=file.view.inputs or ("all" if takes_inputs else None))


def with_permutation(verdict: Equivalence, problem: Problem, files: Sequence[CircuitFile | None]) -> Equivalence:
    """Add to a verdict that the terms are equivalent under another final layout, if one is found and that is proved.

    One side is then a unitary, and the other is that unitary with some of its outputs elsewhere. So they differ.
    """
    position = 1 if files[1] else 0
    if verdict or (file := files[position]) is None or not _returns_what_it_takes(file):
        return verdict
    other, wires = problem.terms[1 - position], tuple(range(len(file.wiring.names)))
    layout = file.view.layout or Layout(wires, wires)

    def proved_order(timed: Problem) -> list[int] | None:
        """Guess the final layout under which the terms are equivalent, and return it if that is proved."""
        whole = (
            file if len(layout.final) == len(wires) else file.viewed(inputs="all", layout=evolve(layout, final=wires))
        )
        # The order is guessed at arbitrary values of the parameters, and proved for all.
        parameters = file.view.parameters or file.wiring.parameters
        angles = [1 + number**0.5 for number in range(len(parameters))]
        sides = [applied(side, angles) if angles else side for side in (other, whole.main)]
        timed = monomorphic(evolve(timed, terms=sides, method=AUTO, shows_steps=False))
        if (guess := guess_order(timed.terms, timed.length, Clock(timed.limits), timed.up_to)) is None:
            return None
        order = [(whole.view.layout or layout).final[place] for place in guess]
        if tuple(order) == layout.final:
            return None
        permuted = file.viewed(inputs="all", layout=evolve(layout, final=tuple(order)))
        return order if decide(evolve(timed, terms=[other, permuted.main], prefers_path_sums=True)) else None

    try:
        order = problem.within(_SHARE_FOR_A_PERMUTATION, proved_order)
    except QLambdaError as failure:
        if failure.diagnostics[0].code == "internal":
            raise
        order = None
    if order is None:
        return verdict
    flags = f"--final-layout {','.join(map(str, order))}"
    if file.view.layout:
        flags = f"--layout {','.join(map(str, layout.initial))} {flags}"
    if problem.up_to is None:  # Only a witness can refute a bound.
        verdict = evolve(verdict, equivalent=False, doubt=None)
    return noting(verdict, f"they differ only by a permutation of their outputs, and are equivalent with `{flags}`")


def _returns_what_it_takes(file: CircuitFile) -> bool:
    """Whether a view takes and returns all its logical qubits in their own order, and takes nothing else but reals."""
    view, wiring = file.view, file.wiring
    is_default = view.inputs in (None, "all") and view.outputs in (None, "all") and not wiring.has_scratch
    is_whole = 0 < len(wiring.taken) == wiring.returned == wiring.width and len(wiring.names) > 1
    return is_default and is_whole and all(wiring.parameters.values()) and not wiring.is_partly_observed
