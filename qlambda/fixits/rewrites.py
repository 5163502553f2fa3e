"""Replacements for `habits.py` that a template cannot express. Each yields its candidates, the likeliest first."""

import re
from collections.abc import Iterator
from itertools import combinations, dropwhile, islice, pairwise, product

from qlambda.fixits.patterns import Match, Range
from qlambda.syntax.lexer import NAME
from qlambda.syntax.primitives import PRIMITIVES
from qlambda.syntax.type_parser import DECLARATION_WORDS

_OPERATOR_WORDS = ("gt", "ge", "min", "max", "append", "compose", "zip")
_KETS = {"0": "new 0", "1": "new 1", "+": "H (new 0)", "-": "H (new 1)"}


def ket(match: Match) -> Iterator[str]:
    """Replace a ket such as `|0+>` with the term that prepares it."""
    letters = match.filled("$any").replace("−", "-").replace(" ", "")
    if letters and set(letters) <= set(_KETS):
        qubits = ", ".join(map(_KETS.__getitem__, letters))
        yield f"<{qubits}>" if len(letters) > 1 else f"({qubits})"


def _factors(match: Match) -> list[Range]:
    return match.text.split(match.tokens, "*", "⊗")


def as_tuple(match: Match) -> Iterator[str]:
    """Replace `a ⊗ b` with the tuple `<a, b>`."""
    yield f"<{', '.join(map(match.text.of, _factors(match)))}>"


def side_by_side(match: Match) -> Iterator[str]:
    """Replace `f ⊗ g` with a function that gives each factor its share of a tuple of qubits.

    Where the width of a factor is not known, 1 and 2 are tried.
    """
    factors, taken = _factors(match), {token.text for token in match.text.tokens[slice(*match.tokens)]}
    if not 1 < len(factors) < 7:
        return
    for widths in islice(product(*(_widths(match, factor) for factor in factors)), 4):
        names = (letter for letter in "abcdefghjkmnpqrstuvwxyz" if letter not in taken)
        shares = [", ".join(islice(names, width)) for width in widths]
        calls = list(zip(map(match.text.of, factors), shares, strict=True))
        steps = "".join(f"let <{share}> = {gate} <{share}> in " for gate, share in calls if "," in share)
        results = ", ".join(share if "," in share else f"{gate} {share}" for gate, share in calls)
        yield f"(\\<{', '.join(shares)}>. {steps}<{results}>)"


def gates_side_by_side(match: Match) -> Iterator[str]:
    """Do as `side_by_side`, but only if a factor looks like a gate. Between variables, `⊗` more likely means a pair."""
    heads = (match.text.of(factor).lstrip("(") for factor in _factors(match))
    return side_by_side(match) if any(head[:1].isupper() or head == "id" for head in heads) else iter(())


def _widths(match: Match, factor: Range) -> tuple[int, ...]:
    primitive = PRIMITIVES.get(match.text.tokens[factor.start].text)
    if primitive is None or not primitive.is_gate:
        return 1, 2
    return (primitive.width,)


def daggered_name(match: Match) -> Iterator[str]:
    """Replace a name such as `U_dagger` or `U'` with `adj U`."""
    name = match.filled("$error")
    for ending in ("'", "_dagger", "dagger", "_dag", "dag", "dg", "_inv"):
        if name.endswith(ending) and name[0].isupper():
            yield f"(adj {name.removesuffix(ending)})"


def product_type(match: Match) -> Iterator[str]:
    """Replace the type `(A, B)` with `(A * B)`."""
    if len(items := match.text.split(match.holes["$items"], ",")) > 1:
        yield "(" + " * ".join(map(match.text.as_atom, items)) + ")"


def power_of_a_type(match: Match) -> Iterator[str]:
    """Write a tensor power such as `qbit^{⊗2}` as `qbit^2`, or as a list if the exponent is not a numeral."""
    base, exponent = match.text.tokens[match.tokens.start].text, match.filled("$atom")
    yield f"{base}^{exponent}" if exponent.isdigit() else f"list {base}"


def mu_as_let_rec(match: Match) -> Iterator[str]:
    """Replace `μf. λx. M`, in which `μf` is read as one name."""
    written = match.filled("$name")
    if name := written.startswith("μ") and written[1:]:
        yield match.filled(f"(let rec {name} $atom = $term in {name})")


def unit_type(match: Match) -> Iterator[str]:
    """Replace the `1` that linear logic has for the unit type."""
    if match.text.of(match.tokens) == "1":
        yield "unit"


def with_commas(match: Match) -> Iterator[str]:
    """Put commas between list elements that are separated by `;` or by spaces."""
    whole = match.holes["$items"]
    for items in (match.text.split(whole, ";"), match.text.atoms(whole)):
        if len(items) > 1:
            yield f"[{', '.join(map(match.text.of, items))}]"


def bracketed_match(match: Match) -> Iterator[str]:
    """Put an inner `match` in brackets that end before one of its arms. The least indented arm is tried first."""
    text, whole = match.text, match.holes["$term"]
    if text.tokens[whole.start].kind != "match":
        return
    _, end = match.offsets
    bars = [at for at in text.outermost(whole) if text.tokens[at].kind == "|" and text.tokens[at - 1].kind != "with"]

    def column(at: int) -> int:
        start = text.tokens[at].start
        return start - text.text.rfind("\n", 0, start) if text.starts_a_line(at) else len(text.text)

    for bar in sorted(bars, key=column)[:6]:
        rest = text.text[text.tokens[bar - 1].end : end]
        yield f"-> ({text.of(Range(whole.start, bar))}){rest}"


def with_an_arrow(match: Match) -> Iterator[str]:
    """Replace the symbol after the pattern of an arm with `->`."""
    yield match.text.of(Range(match.tokens.start, match.holes["$sum"].end)) + " ->"


def without_the_dot(match: Match) -> Iterator[str]:
    yield match.text.of(match.tokens)[:-1]


def one_by_one(match: Match) -> Iterator[str]:
    """Replace the call `f(a, b)` with the curried `f a b`."""
    if len(match.text.split(match.holes["$items"], ",")) > 1:
        yield match.filled("$head $items...")


def last_as_a_tuple(match: Match) -> Iterator[str]:
    """Gather the last two or more arguments of a call into a tuple: `f a b c` becomes `f <a, b, c>` or `f a <b, c>`."""
    text, atoms = match.text, match.text.atoms(match.tokens)
    for kept in range(1, min(len(atoms) - 1, 5)):
        items = ", ".join(text.of(text.unbracketed(atom)) for atom in atoms[kept:])
        yield f"{' '.join(map(text.of, atoms[:kept]))} <{items}>"


def nested_calls(match: Match) -> Iterator[str]:
    """Bracket the inner calls of a row of words: `f g h x` becomes `f (g h x)`, `f (g (h x))` and so on."""
    words = list(map(match.text.of, match.text.atoms(match.tokens)))
    starts = [at for at in range(1, min(len(words) - 1, 6)) if words[at].isidentifier()]
    for chosen in (chosen for size in range(len(starts)) for chosen in combinations(starts, size + 1)):
        yield " ".join(f"({word}" if at in chosen else word for at, word in enumerate(words)) + ")" * len(chosen)


def flattened(match: Match) -> Iterator[str]:
    """Replace a nested tuple such as `<<a, b>, c>` with `<a, b, c>`."""
    text = match.text
    outer = text.items(match.tokens)
    leaves = [leaf for item in outer for leaf in text.items(item)]
    if len(leaves) > len(outer) > 1:
        yield f"<{', '.join(map(text.of, leaves))}>"


def all_results(match: Match) -> Iterator[str]:
    """Replace the name in `let b = CNOT <a, x>` with a pattern that has a name for each qubit of the gate."""
    text, name = match.text, match.filled("$culprit")
    atoms = text.atoms(match.holes["$call"])
    given = [text.of(item) for item in text.items(atoms[-1])]
    primitive = PRIMITIVES.get(text.of(atoms[0]))
    if primitive is None or not (primitive.is_gate or primitive.name in ("ctrl", "oracle")) or len(given) < 2:
        return
    names = [word if word.isidentifier() else "_" for word in given]
    if name not in names:
        names[max((at for at, word in enumerate(names) if word == "_"), default=-1)] = name
    yield f"let <{', '.join(names)}> = {match.filled('$call')}"


def counted(match: Match) -> Iterator[str]:
    """Replace each operand of a sum of bits with the int 0 or 1. Numerals stay as they are."""
    operands = [match.text.of(each) for each in match.text.split(match.tokens, "+")]
    if len(operands) > 1:
        yield " + ".join(each if each.isdigit() else f"(if {each} then 1 else 0)" for each in operands)


def as_a_definition(match: Match) -> Iterator[str]:
    """Put `def` before an equation, unless it is a declaration already, or is indented and so belongs to one."""
    start, _ = match.offsets
    first, *parameters = match.text.atoms(match.holes["$call"])
    is_a_declaration = parameters and match.text.of(first) in DECLARATION_WORDS
    if not (is_a_declaration or match.text.text[:start].endswith(("  ", "\t"))):
        yield match.filled("def $call =")


def arrow_in_a_type(match: Match) -> Iterator[str]:
    """Replace an arrow with `-o`, if it stands in an annotation or in the declaration of a type."""
    kinds = [token.kind for token in match.text.tokens[: match.tokens.start]]
    last = next((kind for kind in reversed(kinds) if kind in (":", "::", "=", ".", "|", "with", "\\")), None)
    if last in (":", "::") or match.text.tokens[0].text in ("type", "data"):
        yield "-o"


def first_argument(match: Match) -> Iterator[str]:
    """Bracket an arithmetic argument: `f a / b` becomes `f (a / b)`."""
    yield match.filled("$head ") + match.text.as_atom(Range(match.holes["$atom"].start, match.tokens.end))


def function_first(match: Match) -> Iterator[str]:
    """Replace the infix `a f b` with `f a b`, if `f` is an operator-like library name or is what the error is about."""
    name = match.holes["$name"]
    if match.text.of(name) in _OPERATOR_WORDS or match.text.tokens[name.start].start == match.text.error_start:
        yield match.filled("$name $atom ($call)")


def capitalised(match: Match) -> Iterator[str]:
    """Capitalise the name that the error points at."""
    text = match.text.of(match.tokens)
    start, _ = match.offsets
    if start == match.text.error_start:
        yield text[0].upper() + text[1:]


def closed(match: Match) -> Iterator[str]:
    """Add `)` after a bracket that is never closed and the rest of its line."""
    if match.tokens.start not in match.text.partner:
        yield match.text.of(match.tokens) + ")"


def section(match: Match) -> Iterator[str]:
    """Replace an operator section such as `(+ 1)` with a lambda."""
    yield f"(\\x. x {match.text.of(Range(match.tokens.start + 1, match.holes['$sum'].start))} {match.filled('($sum)')})"


def bare_operator(match: Match) -> Iterator[str]:
    """Replace an operator in brackets, such as `(+)`, with a lambda."""
    yield f"(\\x y. x {match.text.tokens[match.tokens.start + 1].text} y)"


def without_the_comma(match: Match) -> Iterator[str]:
    yield match.text.of(match.tokens)[-1]


def as_a_comment(match: Match) -> Iterator[str]:
    """Replace a block comment or a triple-quoted string with `--` comments."""
    lines = match.text.of(match.tokens)[2:-2].strip('"*').strip().split("\n")
    comment = "\n".join(f"-- {line.strip()}".rstrip() for line in lines)
    _, end = match.offsets
    ends_its_line = match.text.text[end:].lstrip(" \t").startswith("\n")
    yield comment if ends_its_line else comment + "\n"


def bracketed_tuple(match: Match) -> Iterator[str]:
    """Bracket the terms around the comma at the error: `f a, b` becomes `<f a, b>`, or else `f <a, b>`.

    After a gate on several qubits, the names are taken to be its arguments.
    """
    text = match.text
    first, *others = text.split(match.tokens, ",")
    if others and first.start < first.end and text.tokens[first.end].start == text.error_start:
        primitive, last = PRIMITIVES.get(text.tokens[first.start].text), text.atoms(first)[-1].start
        if not (primitive and primitive.is_gate and primitive.width > 1 and text.tokens[last].kind is NAME):
            yield f"<{text.of(match.tokens)}>"
        if last > first.start:
            yield f"{text.of(Range(first.start, last))} <{text.of(Range(last, match.tokens.end))}>"


def with_then(match: Match) -> Iterator[str]:
    """Put `then` at each place between `if` and the `else` at the error. The start of a line is tried first."""
    text, (start, end), between = match.text, match.offsets, match.holes["$term"]
    if text.tokens[between.end].start == text.error_start:
        for at in sorted(list(text.outermost(between))[1:], key=text.starts_a_line, reverse=True)[:12]:
            cut = text.tokens[at - 1].end
            yield f"{text.text[start:cut]} then {text.text[cut:end].removeprefix(' ')}"


def as_a_cons(match: Match) -> Iterator[str]:
    """Replace the pattern `(x : xs)` with `(x :: xs)`, if the supposed type is a plural of `x` or is used as a term."""
    rest, name = match.text.tokens[match.tokens.end :], match.filled("$culprit")
    body = list(dropwhile(lambda token: token.kind not in ("=", ".", "->"), rest))
    is_used = any(token.text == name and before.kind != ":" for before, token in pairwise(body))
    if is_used or name == match.filled("$name") + "s":
        yield match.filled("($name :: $culprit)")


def labelled(match: Match) -> Iterator[str]:
    """Give a label to the `dump` at the error."""
    if match.offsets[0] == match.text.error_start:
        yield match.filled('dump "label" ($call)')


def with_double_quotes(match: Match) -> Iterator[str]:
    """Replace the label in `dump 'label'` with a string."""
    if label := re.fullmatch(r"'(\w+)", match.filled("$any")):
        yield f'dump "{label[1]}"'


def rebound(match: Match) -> Iterator[str]:
    """Replace the name in `let r = CNOT <a, b>` with `<a, b>`, if the error is about one of the qubits of the gate."""
    text, atoms = match.text, match.text.atoms(match.holes["$call"])
    given = [text.of(item) for item in text.items(text.unbracketed(atoms[-1]))]
    primitive = PRIMITIVES.get(text.of(atoms[0]))
    is_reused = text.text[text.error_start : text.error_end] in given and match.offsets[1] <= text.error_start
    if primitive and primitive.is_gate and is_reused and all(map(str.isidentifier, given)):
        pattern = given[0] if len(given) == 1 else f"<{', '.join(given)}>"
        yield f"let {pattern} = {match.filled('$call')}"
