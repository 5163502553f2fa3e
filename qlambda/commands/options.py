"""The command line's grammar."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from typing import NoReturn

from qlambda.base.diagnostics import did_you_mean, error
from qlambda.base.limits import (
    AUTO,
    DEFAULT_DECODE_SHOTS,
    DEFAULT_MAX_STEPS,
    DEFAULT_TIMEOUT,
    DEFAULT_TOLERANCE,
    EXPORT_FORMATS,
    HARDWARE_MODELS,
    MAX_NOISE,
    METHODS,
    OPENQASM,
    QLAM,
)
from qlambda.version import __version__

_GROUPS = {
    "Check and run a program": {
        "check": "print each definition's type, and every error",
        "run": "run once, many times (--shots) or exactly (--exact)",
        "trace": "print each configuration [Q, L, M] of a run",
        "repl": "open the REPL, as `qlambda` alone does",
    },
    "See what it means": {
        "denote": "print the density matrices or the completely positive map",
        "wp": "print a weakest precondition, or decide a Hoare triple",
        "play": "ask questions of the result, and print each play of the game",
    },
    "Prove things about it": {
        "equiv": "decide whether two terms mean the same",
        "verify": "decide each claim of the files",
    },
    "Make a circuit of it": {
        "draw": "draw the circuit, as text, SVG or quantikz",
        "count": "count qubits, depth and gates, without simulating",
        "export": "write the circuit as OpenQASM 3, .qlam, a one-way pattern or Stim",
        "optimise": "write a cheaper circuit, and prove it equivalent (also `optimize`)",
        "decode": "estimate the logical error rate of a code under noise",
    },
    "Use other languages and tools": {
        "translate": "print a file of another language as .qlam",
        "lsp": "serve an editor, by the Language Server Protocol on standard input and output",
    },
}
COMMANDS = {name: summary for group in _GROUPS.values() for name, summary in group.items()}
OVERVIEW = "\n".join(
    [
        "usage: qlambda COMMAND [FILE] [-e TERM] [options]",
        "",
        "The typed quantum lambda calculus. A command works on TERM, with the file's",
        "definitions in scope, or else on the file's `main`. FILE may be `-`.",
        "",
        *(
            line
            for purpose, group in _GROUPS.items()
            for line in (f"{purpose}:", *(f"  {name:<11}{summary}" for name, summary in group.items()), "")
        ),
        "`qlambda COMMAND --help` lists a command's options. `--version` prints the version.",
    ]
)
_SPELLINGS = {"optimize": "optimise"}
_OPERANDS = {
    "check": "[FILE ...] [-e TERM] ",
    "equiv": "([FILE] -e TERM -e TERM | FILE FILE) ",
    "decode": "[FILE] [-e TERM ...] ",
    "wp": "[FILE] [-e TERM] --post PREDICATE ",
    "play": "[FILE] [-e TERM] --ask Z,X,Z ",
    "verify": "FILE ... ",
    "translate": "FILE ",
    "repl": "[FILE ...] ",
    "lsp": "",
}
"""What the usage line shows before `[options]`, for the commands that do not take just `[FILE] [-e TERM]`."""

_TEXT_OPTIONS = {"-e": "--term", "--term": "--term", "--post": "--post", "--pre": "--pre", "--input": "--input"}


class HelpWanted(Exception):
    """Raised when the arguments ask for help or the version instead of a command. `text` is what to print."""

    def __init__(self, text: str) -> None:
        self.text = text


class _Parser(ArgumentParser):
    """A parser that raises what argparse would print."""

    @property
    def flags(self) -> list[str]:
        return [flag for action in self._actions for flag in action.option_strings]

    def print_help(self, file: object = None) -> NoReturn:
        self.color = False  # From Python 3.14, argparse would colour the text to suit standard output.
        raise HelpWanted(self.format_help().rstrip("\n"))

    def error(self, message: str) -> NoReturn:
        raise error("usage", f"{message} (see `{self.prog} --help`)")


def _number(convert: Callable[[str], float], accept: Callable[[float], bool], wanted: str) -> Callable[[str], float]:
    """Return an argparse type that converts a text, and fails with "expected `wanted`" unless `accept` holds."""

    def parse(text: str) -> float:
        try:
            if accept(number := convert(text)):
                return number
        except (ValueError, OverflowError):
            pass
        raise ArgumentTypeError(f"expected {wanted}, found {text!r}")

    return parse


def _whole(text: str) -> int:
    """Parse an integer, which may be written as `1e6`."""
    return int(float(text)) if re.fullmatch(r"\d+e\d+", text) else int(text)


def _bytes(text: str) -> int:
    """Parse a size such as `500M` or `2GiB`, or return 0 if it is malformed."""
    match = re.fullmatch(r"([\d.]+) *([kmgt]?)(?:i?b)?", text.lower())
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " ")) if match else 0


count = _number(_whole, lambda number: 0 < number < 2**63, "a positive whole number")
_length = _number(_whole, lambda number: 0 <= number < 2**63, "a whole number from 0 up")
_size = _number(_bytes, lambda number: number > 0, "a size such as 500M or 2G")
_probability = _number(float, lambda number: 0 < number < 1, "a number above 0 and below 1")
_seconds = _number(float, lambda number: number > 0, "a number of seconds above 0")
_seed = _number(int, lambda number: True, "a whole number")
_strength = _number(float, lambda number: 0 <= number <= MAX_NOISE, f"a probability from 0 to {MAX_NOISE}")


def _strengths(text: str) -> list[float]:
    return [_strength(part) for part in text.removesuffix(",").split(",")]


def _with_noise_joined(words: Sequence[str]) -> list[str]:
    """Join the numbers after `--noise` with commas. If argparse took several words there, it would take a FILE too."""
    joined: list[str] = []
    for word in words:
        if joined[-2:-1] == ["--noise"] and re.fullmatch(r"[\d.][\d.,eE-]*", word):
            joined[-1] = f"{joined[-1].removesuffix(',')},{word}"
        else:
            joined.append(word)
    return joined


def distance_after_up_to(text: str) -> float:
    """Parse the argument of `--up-to` in the REPL."""
    try:
        return _probability(text)
    except ArgumentTypeError as failure:
        raise error("usage", f"argument --up-to: {failure}") from None


def _wires(text: str) -> list[int]:
    """Parse qubit numbers such as `5,6,7`, which may be in brackets as Python prints them."""
    if not re.fullmatch(r" *[0-9]{1,9} *(, *[0-9]{1,9} *)*", numbers := text.removeprefix("[").removesuffix("]")):
        raise ArgumentTypeError(f"expected qubit numbers such as 5,6,7, found {text!r}")
    return list(map(int, numbers.split(",")))


def _parser(command: str) -> _Parser:
    """Return the parser for one command's options."""
    usage = f"%(prog)s {_OPERANDS.get(command, '[FILE] [-e TERM] ')}[options]"
    parser = _Parser(f"qlambda {command}", usage, COMMANDS[command], allow_abbrev=False)
    add = parser.add_argument
    parser.set_defaults(
        terms=[],
        length=None,
        seed=None,
        output=None,
        jobs=None,
        json=False,
        max_steps=DEFAULT_MAX_STEPS,
        max_memory=None,
    )
    if command == "lsp":
        add("--stdio", action="store_true", help="has no effect; some editors pass it")
        return parser
    add("files", nargs="*", metavar="FILE", help="a .qlam, .qasm, .qpl, .mc or .qcp file, or - for standard input")
    if command not in ("verify", "translate", "repl"):
        add(
            "-e",
            "--term",
            dest="terms",
            action="append",
            metavar="TERM",
            help="the term to work on, in place of `main`",
        )
    add("--language", metavar="NAME", help="for standard input or another file extension: qlam, qasm, qpl, mc or qcp")
    add("--inputs", metavar="QUBITS", help="for OpenQASM: all, none, or such as q[0],q[2]; the others start in 0")
    add("--outputs", metavar="QUBITS", help="for OpenQASM: return these qubits, and drop all else")
    if command == "check":
        add("--strict", action="store_true", help="exit with status 1 if there is a warning")
        add("--derivation", action="store_true", help="print the typing derivation of `main` or TERM")
        add("--latex", action="store_true", help="print the derivation for the LaTeX package bussproofs")
    if command == "run":
        mode = parser.add_mutually_exclusive_group().add_argument
        mode("--shots", type=count, metavar="N", help="a histogram of N runs")
        mode("--exact", action="store_true", help="the exact distribution of values")
        add("--states", action="store_true", help="with --exact: list each value with its pure states")
        add("--expect", metavar="PAULIS", help="the exact expectation of a string such as ZZI on the result's qubits")
    if command == "decode":
        add("--shots", type=count, default=DEFAULT_DECODE_SHOTS, metavar="N", help="the shots for each rate (100,000)")
    if command in ("decode", "export"):
        use = "several make a table" if command == "decode" else "for --format stim"
        meaning = f"the probability of an error at each gate, preparation and measurement; {use}"
        add("--noise", type=_strengths, action="extend", default=[], metavar="P", help=meaning)
    if command in ("run", "decode"):
        workers = parser.add_mutually_exclusive_group().add_argument
        workers("--jobs", type=count, metavar="N", help="with --shots: use N processes, which share --max-memory")
        workers("--scheduler", metavar="ADDRESS", help="with --shots: use the Dask cluster at ADDRESS")
    if command == "trace":
        add("--tree", action="store_true", help="show every branch")
        add("--quantum", action="store_true", help="show only the steps that touch the quantum state Q")
        add("--unchecked", action="store_true", help="skip the type checker, and run until no rule applies")
    if command == "denote":
        form = parser.add_mutually_exclusive_group().add_argument
        for name, meaning in {
            "choi": "Choi matrices",
            "kraus": "Kraus operators",
            "superoperator": "superoperators",
        }.items():
            form(f"--{name}", dest="form", action="store_const", const=name, default="", help=f"print {meaning}")
        add("--input", metavar="STATE", help="apply the map to a density matrix [[...]], or to what a term denotes")
        add("--annotate", action="store_true", help="for a .qpl file: the state after each statement")
    if command == "wp":
        add("--post", required=True, metavar="PREDICATE", help="a term of type A -o bit, which holds if it returns 1")
        add("--pre", metavar="PREDICATE", help="also decide the Hoare triple with this precondition")
        add("--liberal", action="store_true", help="count divergence as success")
        add("--annotate", action="store_true", help="for a .qpl file: the precondition before each statement")
    if command == "equiv":
        add("--method", choices=METHODS, default=AUTO, help="matrices, path sums, or whichever suits (auto)")
        add("--as-circuits", action="store_true", help="compare two OpenQASM files on all inputs, bits and qubits")
        add("--layout", type=_wires, metavar="5,6,7", help="where each logical qubit starts in the second file")
        add("--final-layout", type=_wires, metavar="6,5,7", help="where each ends (default: where it starts)")
        add("--up-to", type=_probability, metavar="D", help="allow a worst-case trace distance of D")
        add("--steps", action="store_true", help="print the path sums, and each rule as it is applied")
        add("--context", action="store_true", help="if they differ, print a program that tells them apart")
    if command in ("equiv", "verify"):
        per_claim = " for each claim" if command == "verify" else ""
        add(
            "--timeout",
            type=_seconds,
            default=DEFAULT_TIMEOUT,
            metavar="S",
            help=f"the seconds{per_claim} until it is undecided (60)",
        )
    if command in ("run", "denote"):
        add("--model", choices=("hilb", "rel"), default="hilb", help="rel gives only what is possible (default: hilb)")
    if command == "play":
        add("--ask", required=True, metavar="Z,X,Z", help="Pauli strings, or names of projective measurements")
        add("--input", metavar="STATE", help="for a function: a density matrix [[...]], or a term")
        add("--fresh", action="store_true", help="ask each question of a new copy, and not of the collapsed state")
    if command == "draw":
        add("--box", action="append", default=[], metavar="NAME", help="draw each call of this definition as one box")
    if command == "count":
        add("--expand", action="store_true", help="count what `export` writes, with its Toffoli and T gates")
        add("--by-definition", action="store_true", help="show which definitions the gates come from")
        add("--physical", action="store_true", help="estimate physical qubits, code distance and run time")
        add("--hardware", metavar="MODEL", help=f"the model for --physical: {', '.join(HARDWARE_MODELS)} (the first)")
    if command in ("denote", "equiv", "wp", "play", "count", "draw", "decode", "export", "optimise"):
        add("--length", type=_length, metavar="N", help="give every list in the input this length")
    if command == "optimise":
        add("--level", type=int, choices=(1, 2), default=1, help="2 lowers the T count further, and may add CNOTs")
        add("--measure", action="store_true", help="allow ancillas and measurements, so that an AND costs 4 T gates")
        add("--format", choices=(OPENQASM, QLAM), help="the language to write (default: by -o, or else openqasm)")
        add("--timeout", type=_seconds, default=DEFAULT_TIMEOUT, metavar="S", help="the seconds to prove a step (60)")
    if command == "export":
        add("--format", choices=EXPORT_FORMATS, default=OPENQASM, help="the language to write (default: openqasm)")
    if command == "draw":
        add("--graph", action="store_true", help="draw the graph state of the one-way pattern, as SVG")
    if command in ("draw", "export"):
        add(
            "--timeout", type=_seconds, default=DEFAULT_TIMEOUT, metavar="S", help="the seconds to prove a pattern (60)"
        )
    if command in ("draw", "decode", "export", "optimise", "translate"):
        as_picture = {
            "draw": "; a name in .svg gets a picture, and one in .tex quantikz",
            "decode": "; a name in .svg gets a threshold plot",
        }.get(command, "")
        add("-o", "--output", metavar="FILE", help=f"write to FILE, or - for standard output{as_picture}")
    if command in ("run", "trace", "decode", "repl"):
        add("--seed", type=_seed, metavar="S", help="make the outcomes repeatable")
    if command in ("run", "trace", "denote", "equiv", "wp"):
        add(
            "--tolerance",
            type=_probability,
            default=DEFAULT_TOLERANCE,
            metavar="P",
            help="the probability that may be cut off (1e-12)",
        )
    add("--max-steps", type=count, metavar="N", help="the steps that one run may take (50,000,000)")
    add("--max-memory", type=_size, metavar="SIZE", help="the memory for states and matrices, such as 2G (half of all)")
    if command != "repl":
        add("--json", action="store_true", help="print JSON")
    add("--ascii", action="store_true", help="print only ASCII characters")
    return parser


def parse(arguments: Sequence[str]) -> Namespace:
    """Parse a command line, and return its options with the command as `command`.

    Raise `HelpWanted` or a usage error.
    """
    if arguments and arguments[0] in ("--version", "-V"):
        raise HelpWanted(f"qlambda {__version__}")
    if arguments and arguments[0] in ("--help", "-h", "help"):
        if (topic := _SPELLINGS.get(arguments[-1], arguments[-1])) in COMMANDS:
            _parser(topic).print_help()
        raise HelpWanted(OVERVIEW)
    # Options alone are for the REPL, and options before a command are that command's.
    index = next((index for index, word in enumerate(arguments) if _SPELLINGS.get(word, word) in COMMANDS), None)
    if index is None or (not arguments[0].startswith("-") and index > 0):
        if arguments and not arguments[0].startswith("--"):
            raise error("usage", f"`{arguments[0]}` is not a command; {_instead_of_a_command(arguments[0])}")
        command, rest = "repl", list(arguments)
    else:
        command = _SPELLINGS.get(arguments[index], arguments[index])
        rest = [*arguments[:index], *arguments[index + 1 :]]
    parser, joined, words = _parser(command), [], iter(rest)
    for word in words:  # A term may begin with a minus, which would look like an option.
        following = next(words, None) if word in _TEXT_OPTIONS and word in parser.flags else None
        joined.append(word if following is None else f"{_TEXT_OPTIONS[word]}={following}")
    options, unknown = parser.parse_known_intermixed_args(_with_noise_joined(joined), Namespace(command=command))
    if unknown:
        flag = next((word for word in unknown if word.startswith("-")), "").partition("=")[0]
        parser.error(_no_such_option(command, flag, parser.flags) if flag else f"`{command}` takes no FILE")
    return options


def _instead_of_a_command(word: str) -> str:
    """Return the advice for a command line whose first word is not a command."""
    if word in ("version", "-v"):
        return "did you mean `--version`?"
    if word == "-e" or "." in word:
        return f"try `qlambda run {'-e TERM' if word == '-e' else word}`, or `qlambda --help`"
    return did_you_mean(word, COMMANDS) or "`qlambda --help` lists them"


def _no_such_option(command: str, flag: str, flags: Sequence[str]) -> str:
    """Return the complaint about an option that a command lacks, with a near spelling if it has one."""
    advice = did_you_mean(flag, flags) if flag.startswith("--") else ""
    return "; ".join(filter(None, [f"`{command}` has no option `{flag}`", advice]))
