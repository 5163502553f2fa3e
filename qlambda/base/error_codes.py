"""Every diagnostic code, with its exit status. A code never changes its meaning."""

from typing import NamedTuple

REFUSED, USAGE, RUN_TIME = 1, 2, 3


class ErrorCode(NamedTuple):
    """The exit status that an error code causes, and its description for the reference manual."""

    status: int
    meaning: str


CODES = {
    "syntax": ErrorCode(REFUSED, "The text does not follow the grammar."),
    "unclosed-bracket": ErrorCode(REFUSED, "A bracket is never closed, or is closed by the wrong kind of bracket."),
    "unknown-name": ErrorCode(REFUSED, "A name is not in scope."),
    "unknown-type": ErrorCode(REFUSED, "A type's name is not in scope."),
    "duplicate-name": ErrorCode(REFUSED, "One pattern or declaration binds a name twice."),
    "type-mismatch": ErrorCode(REFUSED, "A term has the wrong type, even if every `!` is ignored."),
    "infinite-type": ErrorCode(REFUSED, "A type would have to contain itself, as in `\\x. x x`."),
    "missing-case": ErrorCode(REFUSED, "A `match` or a pattern does not cover every value."),
    "linear-reuse": ErrorCode(REFUSED, "A variable that is a qubit, or holds one, is used twice."),
    "not-duplicable": ErrorCode(
        REFUSED, "A value must be duplicable, but it holds a qubit or its annotation has no `!`."
    ),
    "not-unitary": ErrorCode(REFUSED, "A function that must be unitary measures, creates or drops a qubit."),
    "consumed": ErrorCode(REFUSED, "In the REPL, an earlier entry has already used this single-use value."),
    "not-closed": ErrorCode(REFUSED, "In the REPL, a `def` or a claim mentions a single-use value that a `let` bound."),
    "bad-matrix": ErrorCode(REFUSED, "A declared gate is not unitary, or a matrix has the wrong shape."),
    "incomplete-measurement": ErrorCode(REFUSED, "The operators `M` of a measurement do not satisfy `Σ M†M = I`."),
    "missing-module": ErrorCode(REFUSED, "An `import` or an `include` finds no file."),
    "import-cycle": ErrorCode(REFUSED, "A module imports itself, directly or through others."),
    "missing-main": ErrorCode(REFUSED, "The file defines no `main`, and no term was given with `-e`."),
    "source-limit": ErrorCode(REFUSED, "A file is larger than 16 MB."),
    "nesting-limit": ErrorCode(REFUSED, "Terms or types nest more than 10,000 deep."),
    "type-limit": ErrorCode(REFUSED, "A type has more than 1,000,000 nodes, or a `match` has too many cases."),
    "no-denotation": ErrorCode(REFUSED, "A term is neither strictly linear nor of finite first-order type."),
    "no-circuit": ErrorCode(REFUSED, "A term cannot be written as a circuit."),
    "not-clifford": ErrorCode(REFUSED, "A circuit for Stim has more than Clifford gates, feedback and Pauli noise."),
    "not-recoverable": ErrorCode(REFUSED, "No parity of a function's measurements gives one of its input bits."),
    "not-matchable": ErrorCode(REFUSED, "An error flips too many detectors for `decode` to correct it by matching."),
    "repeated-qubit": ErrorCode(REFUSED, "One qubit is given twice to a gate or procedure."),
    "discarded": ErrorCode(REFUSED, "A variable of a flow chart is used after `discard`."),
    "unbalanced": ErrorCode(
        REFUSED, "In a flow chart, two branches or two rounds of a loop end with different variables."
    ),
    "bad-pattern": ErrorCode(REFUSED, "A measurement or process pattern breaks one of its rules."),
    "unsupported": ErrorCode(REFUSED, "The file uses a feature of OpenQASM that qlambda does not support."),
    "usage": ErrorCode(USAGE, "A command, flag or argument is wrong."),
    "unreadable": ErrorCode(USAGE, "A file cannot be read or written, or is not text."),
    "missing-extra": ErrorCode(USAGE, "An optional package is needed. The message says what to install."),
    "error-called": ErrorCode(RUN_TIME, 'The program reached `error "text"`.'),
    "arithmetic": ErrorCode(RUN_TIME, "A divisor is zero, a number is too large, or an argument is out of range."),
    "shape-mismatch": ErrorCode(RUN_TIME, "A list under `adj`, `ctrl` or `oracle` has the wrong length."),
    "dirty-ancilla": ErrorCode(RUN_TIME, "`with_ancilla` got its qubit back in a state other than 0."),
    "stuck": ErrorCode(RUN_TIME, "`trace --unchecked` reached a state to which no rule applies."),
    "step-limit": ErrorCode(RUN_TIME, "A run took more than `--max-steps` steps."),
    "memory-limit": ErrorCode(RUN_TIME, "A state, a matrix or the stack needs more than `--max-memory`."),
    "undecided": ErrorCode(RUN_TIME, "A claim or an equivalence was neither proved nor refuted. The message says why."),
    "worker-failed": ErrorCode(RUN_TIME, "A process or cluster that was sampling could not be used."),
    "interrupted": ErrorCode(RUN_TIME, "Ctrl-C stopped the work."),
    "internal": ErrorCode(RUN_TIME, "There is a bug in qlambda itself."),
}

WARNINGS = {
    "unused-qubit": "A variable that holds a qubit is never used. To drop it on purpose, call it `_` or `_name`.",
    "made-twice": "A `def` that creates qubits is used twice in one run, and each use creates its own.",
    "unreachable-arm": "An arm of a `match` is never reached, because earlier arms cover all its values.",
    "hidden-primitive": "An import or a constructor takes the name of a gate or a primitive, and so hides it.",
    "prefix-function": "A function is written like an infix operator. `a and b` applies `a` to `and` and `b`.",
    "no-such-operator": "`xs[i]` or `x ** n` is read as a function call, and not as an index or a power.",
    "other-meaning": "`^` or `take` seems to be used as in another language, where it means something else.",
    "ambiguous-lambda": "`\\lambda x. M` is read as LaTeX, but would also check with a parameter named `lambda`.",
    "flag-in-comment": "In the REPL, a command's flag follows its term, where `--` begins a comment.",
    "integer-division": "In OpenQASM, `/` on two ints inside an angle discards a remainder.",
    "register-arithmetic": "In OpenQASM, a condition adds to or multiplies a register. The result does not wrap.",
    "missing-return": "In OpenQASM, a `def` with a result can end without a `return`.",
    "not-as-circuits": "Two OpenQASM files agree on what `equiv` compared, but differ as whole circuits.",
    "step-left-out": "`optimise` left out a step that it could not prove. The circuit that it writes is proved.",
    "numbers-left-out": "`export` leaves out the numbers that an OpenQASM file returns.",
}

PROGRAM_ERRORS = frozenset({"error-called", "arithmetic", "shape-mismatch", "dirty-ancilla"})
"""The run-time errors that the program itself causes, and which so refute a claim. The others are limits of qlambda."""

TYPE_ERRORS = frozenset(
    {"unknown-name", "type-mismatch", "infinite-type", "missing-case", "linear-reuse", "not-duplicable", "not-unitary"}
)
"""The errors that `trace --unchecked` ignores."""
