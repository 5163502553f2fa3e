"""`play`: Opponent's questions to a term, and every play that they lead to."""

from collections.abc import Iterable, Sequence

import numpy as np

from qlambda.api.denotations import with_input
from qlambda.base.diagnostics import QLambdaError, abridge, count_of, error
from qlambda.base.limits import DEFAULT_TOLERANCE, Limits
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import uncurried
from qlambda.checker.scope import Scope
from qlambda.denotation.blocks import Block
from qlambda.denotation.comparison import map_of
from qlambda.denotation.instances import Instance, heads_in, instances
from qlambda.denotation.maps import TOLERANCE, Map, Matrices, roots_of_input, weight
from qlambda.games.arenas import TARGET
from qlambda.games.questions import Question, pauli
from qlambda.games.strategies import plays
from qlambda.games.terms import Interpretation, of_map, of_pattern, of_state
from qlambda.modules.circuit_files import pattern_behind
from qlambda.quantum.arrays import Array
from qlambda.simulation.setting import Setting
from qlambda.syntax.types import LIST, QBIT, TENSOR, UNIT
from qlambda.views.games import Game, Play, ShownMove, show_question

_BYTES_A_MOVE = 600

_HOW_TO_GIVE_AN_INPUT = "give a term or a density matrix, as in `--input 'H (new 0)'`, or after a `;` in the REPL"


def game(
    subject: Definition,
    asked: Sequence[str],
    given: Definition | Matrices | None,
    is_fresh: bool,
    scope: Scope,
    settings: tuple[Setting, Setting],
) -> Game:
    """Return every play in which Opponent asks the questions `asked` of the subject's result.

    `given` is the input of a function. With `is_fresh`, each question is put to a new copy of the state. `settings` are
    those of the subject and of its input.
    """
    setting, input_setting = settings
    if all(side.reachable for side in settings) and given is not None:
        raise error(
            "not-closed", "a function and its input cannot both hold live qubits", help="apply the one to the other"
        )
    pairs = with_input(subject, given)
    _, skeleton = pairs[0]
    parameters, _ = uncurried(skeleton)
    if bool(parameters) != (given is not None):
        problem = "needs an input" if parameters else "takes no input"
        advice = _HOW_TO_GIVE_AN_INPUT if parameters else ""
        raise error("usage", f"a term of type `{subject.type}` {problem}", help=advice)
    instance, *data = instances(pairs)
    inputs, result = uncurried(instance.skeleton)
    if not heads_in(*inputs, result) <= {QBIT, TENSOR, UNIT, LIST}:
        message = f"a game is about qubits, or a map on qubits, and this has type `{subject.type}`"
        raise error("no-denotation", message, subject.span, help="leave the qubits unmeasured, and ask Z of them")
    pattern, limits = pattern_behind(subject), setting.limits
    interpretation = of_pattern(pattern, limits) if pattern else _dilated(instance, setting)
    root = _input_state(data, given, 1 << len(interpretation.inputs), input_setting)
    questions = [_question(text, interpretation.outputs, scope, limits) for text in asked]
    closed = interpretation.on(root, limits)
    shown_plays, move_count = [], 0
    for play in plays(closed, questions, is_fresh):
        # For a term without an input, only the moves on the result are shown.
        visible = [move for move in play.moves if parameters or move.path == (TARGET,)]
        limits.reserve(_BYTES_A_MOVE * (move_count := move_count + len(visible)), "the plays", "ask fewer questions")
        shown = [
            ShownMove(
                "O" if move.is_opponents else "P",
                "result" if move.path == (TARGET,) else "input",
                f"{move.content.name or show_question(move.content, interpretation.labels)}?"
                if move.is_question
                else str(move.content),
            )
            for move in visible
        ]
        answers = tuple(int(move.content) for move in visible if move.path == (TARGET,) and not move.is_question)
        shown_plays.append(Play(tuple(shown), answers, play.probability))
    prepared = [
        (label, state) for labels, state in interpretation.prepared for label in labels if isinstance(state, str)
    ]
    return Game(
        _merged(shown_plays),
        interpretation.labels if parameters else None,
        prepared if parameters else [],
        interpretation.outputs,
    )


def _merged(shown_plays: Iterable[Play]) -> list[Play]:
    """Merge the plays that differ only in hidden moves, adding their probabilities, and sort them by answers."""
    totals: dict[tuple[tuple[int, ...], tuple[ShownMove, ...]], float] = {}
    for moves, answers, probability in shown_plays:
        totals[answers, moves] = totals.get((answers, moves), 0.0) + probability
    return [Play(moves, answers, probability) for (answers, moves), probability in sorted(totals.items())]


def _only_block(cp_map: Map, instance: Instance) -> Block:
    """Return the one block of a map. It raises if there is not exactly one, or if too much was cut off."""
    if cp_map.residual.cut_off > TOLERANCE:
        raise QLambdaError([cp_map.residual.undecided("the plays have these probabilities")])
    if len(cp_map.blocks) != 1:
        problem = "its number of qubits varies" if cp_map.blocks else "it never ends"
        raise error("no-denotation", f"this has no game, since {problem}", instance.origin.span)
    return cp_map.blocks[0]


def _dilated(instance: Instance, setting: Setting) -> Interpretation:
    """Interpret a term as a strategy by way of its denotation: a state, or the Stinespring dilation of a map."""
    block = _only_block(map_of(instance, setting, DEFAULT_TOLERANCE), instance)
    return of_state(block.root) if block.input is None else of_map(_kraus_operators(block), setting.limits)


def _kraus_operators(block: Block) -> Array:
    """Return the block's canonical Kraus operators, or its stored ones if the canonical ones lose weight."""
    plainest = np.array(block.kraus)
    return plainest if abs(weight(plainest) - weight(block.root)) < 1e-13 else block.operators()


def _input_state(data: Sequence[Instance], given: Definition | Matrices | None, size: int, setting: Setting) -> Array:
    """Return a root `R` of the input's density matrix `R R†`, which must have `size` rows."""
    if given is None:
        return np.ones((1, 1), complex)
    if not isinstance(given, Definition):
        return roots_of_input(given, {None: size})[None]
    root = _only_block(map_of(data[0], setting, DEFAULT_TOLERANCE), data[0]).root
    if len(root) != size:
        counts = (count_of(dimension.bit_length() - 1, "qubit") for dimension in (len(root), size))
        raise error("usage", "the input has {}, and the function takes {}".format(*counts), given.span)
    return root


def _question(text: str, labels: Sequence[str], scope: Scope, limits: Limits) -> Question:
    """Return the projective measurement that `text` names: a declared measurement, or else a Pauli string."""
    qubits, declared = count_of(len(labels), "qubit"), scope.definitions.get(text)
    if declared is not None and declared.operators:
        operators = np.array(declared.operators, complex)
        if operators.shape[2] != 1 << len(labels):
            measured = count_of(operators.shape[2].bit_length() - 1, "qubit")
            raise error("usage", f"`{text}` measures {measured}, and the result has {qubits}")
        # A measurement that leaves no qubit is determined by its effects K†K, so only those must be projectors.
        projectors = operators.conj().transpose(0, 2, 1) @ operators
        wanted = projectors @ projectors if operators.shape[1] == 1 else operators
        if wanted.shape != projectors.shape or np.abs(wanted - projectors).max() > 10 * TOLERANCE:
            raise error(
                "usage",
                f"a question is a projective measurement, and the operators of `{text}` are not projectors",
                declared.span,
            )
        return Question(tuple(labels), projectors, text)
    if not text or not set(text.upper()) <= set("IXYZ"):
        raise error(
            "usage",
            f"`{abridge(text)}` is neither a Pauli string, such as ZI, nor a declared measurement",
        )
    if len(text) != len(labels):
        raise error(
            "usage",
            f"`{abridge(text)}` is for {count_of(len(text), 'qubit')}, and the result has {qubits}",
            help="give a letter for each qubit, from left to right",
        )
    limits.reserve(
        100 << 2 * (len(text) - text.upper().count("I")), f"the question {abridge(text)}", "ask about fewer qubits"
    )
    return pauli(text.upper(), labels)._replace(name=text.upper())
