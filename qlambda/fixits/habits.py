"""The table of habits: syntax that people bring from Haskell, OCaml, Python, Q#, Qiskit and mathematical notation.

A row has a pattern, its replacement and the advice; `patterns.py` defines the notation. A `sure` pattern can mean
nothing else, so its advice is given whenever it matches at an error. A `guess` counts only if checking shows that its
replacement helps. An `ask` is a guess that may check and yet not be what was meant, so it is offered as a question.
Earlier rows are tried first, and a `sure` row without a replacement rules out the guesses after it.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from qlambda.fixits import quantifiers, rewrites
from qlambda.fixits.patterns import Match

Replacement = str | Callable[[Match], Iterable[str]] | None


class Habit(NamedTuple):
    """One row of the table: a pattern of foreign syntax, its replacement if there is one, and the advice to show."""

    pattern: str
    replacement: Replacement
    advice: str
    is_sure: bool
    is_a_question: bool = False


def sure(pattern: str, replacement: Replacement, advice: str) -> Habit:
    return Habit(pattern, replacement, advice, True)


def guess(pattern: str, replacement: Replacement, advice: str) -> Habit:
    return Habit(pattern, replacement, advice, False)


def ask(pattern: str, replacement: Replacement, advice: str) -> Habit:
    return Habit(pattern, replacement, advice, False, True)


def _synonyms(kind: Callable[[str, Replacement, str], Habit], names: dict[str, str]) -> list[Habit]:
    """Return a "did you mean" row for each foreign name and the name that qlambda has for it."""
    return [kind(foreign, own, "")._replace(is_a_question=True) for foreign, own in names.items()]


_COMMENT = "a comment begins with `--`, and ends with its line"
_FUNCTION = "a function is written `\\x. M`"
_FIXED_POINT = "a recursive function is written `let rec f x = M in f`"
_DEFINITION = "a definition is written `def f x y = M`"
_SIGNATURE = "a type is optional, and goes in the definition, as in `def f : qbit -o qbit = ...`"
_LET = "there are no statements, and a local name is written `let x = M in N`"
_CONDITIONAL = "a conditional is written `if P then M else N`"
_MATCH = "cases are written `match M with | p -> N | q -> P`"
_ORDER = "`<` and `>` are only brackets, and numbers are compared by `lt`, `le`, `gt` and `ge`"
_LOGIC = "`and`, `or`, `xor` and `not` are functions on bits, and come before their arguments"
_LOOP = "there are no loops: use `map`, `fold` or `iterate n f x`, or a `def rec` that calls itself"
_GATE = "a gate is a function that returns its qubits, as in `let q = H (new 0) in meas q`"
_CONTROLLED = "`ctrl f <c, x>` is `f` controlled by `c`"
_QUANTUM_CONDITION = "a condition needs a bit; use `ctrl f <c, x>` to let a qubit control `f`, or else measure it"
_WHERE = "there is no `where`, and a local name comes before its use, as in `let x = M in N`"
_COMPREHENSION = "there are no comprehensions, and `map f xs` applies `f` to each element"
_RANGE = "`range n` is the numbers from 0 to n - 1"
_GUARD = "there are no guards: use `if P then M else N`"
_BRACKETS = "a tuple needs its brackets"
_ANNOTATED = "among several parameters, each one with a type has brackets"
_INVERSE = "`adj f` is the inverse of a unitary function"
_TENSOR = "a pair is `<M, N>`, gates side by side are a function on a tuple, and `compose g f` is one after another"
_INDEX = "there is no indexing: `nth i xs` keeps one element, and `at i f xs` applies `f` to one and keeps all"
_COMPOSE = "`compose g f` is `g` after `f`"
_LIST_TYPE = "the type of a list is written `list A`"
_POWER_TYPE = "`A^3` is a tuple of 3, and `list A` has any length"
_STRINGS = 'there are no strings, except in `error "text"` and `dump "label" x`'
_DATA = "a type with constructors is written `data t = A | B bit (list bit)`"
_MATRIX = "a `gate` is declared by its matrix, as in `gate N = [[0, 1], [1, 0]]`, and any other function by `def`"
_CLAIM = "a claim has a name, as in `claim same = f === g`"
_IMPORT = "a module is imported by its plain name, as in `import states`, or `import states (ghz)` for some names"
_ARGUMENT = "an argument of more than one word needs brackets"
_TUPLE = "it takes its arguments as one tuple"
_SWAPPED = "the arguments fit in the other order"
_ASSIGNED = "nothing is assigned: bind the name again, as in `let n = n + 1 in`"
_APART = "`let <a, b> = p in` takes a tuple apart"
_NO_INDEX = "a qubit is a value and not an index, and `new` makes one from a bit"
_SAME = "in a claim, `===` says that two programs are the same"
_CUT = "`split_at n xs` is the first `n` elements and the rest, while `take` from `registers` picks the one at an index"
_COUNT = "a bit is not a number: `xor` adds bits modulo 2, and `if b then 1 else 0` makes an int to count with"
_MEASURE = "`meas` is for one qubit, and `measure` measures every qubit of a tuple or a list"
_DUMP = '`dump` takes a label in double quotes, and then the value, as in `dump "label" x`'
_FOR_ALL = "there is no `forall`, since a claim about functions is about all their arguments"
_FREE = "a claim has no free variables, but one about functions is about all their arguments"
_CLAUSES = "a function has one `def`, which must take every value: use `match`, with an arm for each case"
_SIZES = "the sizes come before the `=`, as in `claim c for n in 1..4 = ...`"
_RANGES = "the sizes are numerals and ranges of them, as in `claim c for n in 1..4, 64 = ...`"
_DIFFERENT = "no claim says that two programs differ, but `equiv` shows it with a witness"
_PROBABILITY = "a probability is a whole claim, written `Pr[M] = p`, `Pr[M] >= p` or `Pr[M] <= p`"

_COMMENTS = [
    sure("$factors // $call", "div ($factors) ($call)", "`div` divides ints"),
    sure("#¦// $line", "-- $line", _COMMENT),
    sure("/* $any */", rewrites.as_a_comment, _COMMENT),
    sure("{- $any -}", rewrites.as_a_comment, _COMMENT),
    guess("^ % $line", "-- $line", _COMMENT),
    sure('"" $string ""', rewrites.as_a_comment, _COMMENT),
    sure('"""', None, _COMMENT),
]
_PYTHON_DEFS = [
    sure(f"def $name( $items ): {rest}", "def $name $items... =", _DEFINITION) for rest in ("return", "$break")
]
_CLAIMS = [
    sure("forall¦∀ $name in $any =", "for $name in $any =", _SIZES),
    sure("= forall¦∀¦for $name in $atom..$atom2 .¦,¦:", "for $name in $atom..$atom2 =", _SIZES),
    sure("= forall¦∀ $name in", None, _SIZES),
    # A comma or a colon may also stand among the variables, so the dot is tried first.
    *(sure(f"= {word} $any .¦,¦: $items", quantifiers.without_forall, _FOR_ALL) for word in ("forall¦∀", "for all")),
    sure("claim $name for all $call = $items", quantifiers.without_parameters, _FOR_ALL),
    sure("claim $name forall¦∀¦for $call = $items", quantifiers.without_parameters, _FOR_ALL),
    guess("claim $name $call = $items", quantifiers.without_parameters, _FREE),
    *(
        sure(f"= {written} {sign}", f"= Pr[$items] {sign}", _PROBABILITY)
        for written in ("Pr¦Prob¦P ( $items )", "Prob¦P [ $items ]")
        for sign in ("=", ">=", "<=")
    ),
    sure("claim $name for $name2 in $any =", None, _RANGES),
    sure("claim $name = $any ≢", None, _DIFFERENT),
]
_DUMPS = [
    sure("dump $atom $string", "dump $string $atom", _DUMP),
    sure("dump ( $string , $term )", "dump $string ($term)", _DUMP),
    sure("dump ( $term , $string )", "dump $string ($term)", _DUMP),
    sure("dump $any '", rewrites.with_double_quotes, _DUMP),
]
_DECLARATIONS = [
    guess("= $term where $call = $term2", "= let $call = $term2 in $term", _WHERE),
    sure("where $any =", None, _WHERE),
    sure("def $call | $cond =", None, _GUARD),
    guess("^ def $name =", "", "only a term is wanted here"),
    sure(";;", "", "nothing ends a definition"),
    guess("def $name ( $items ) -> $type :", "def $name $items... : $type =", _DEFINITION),
    *_PYTHON_DEFS,
    guess("def $name ( $items ) :", "def $name $items... =", _DEFINITION),
    guess("def $call :¦:=¦->¦==", "def $call =", _DEFINITION),
    guess("def $name ::", "def $name :", "a type follows one colon, as `::` builds a list"),
    guess("^ gate $name $call =", "def $name $call =", _MATRIX),
    sure("^ gate $name = $line", None, _MATRIX),
    guess("claim $name = $sum =", "claim $name = $sum ===", _SAME),
    guess("def $call -> $type =", "def $call : $type =", "the type of the result follows a colon"),
    sure("^ claim $name :", "claim $name =", _CLAIM),
    sure("claim $call ===¦==¦{", None, _CLAIM),
    sure("data $name $name2 $any =", None, "a parameter begins with a quote, as in `data box 'a = Box 'a`"),
    guess("^ let¦fun¦val¦function¦fn $name", "def $name", "a declaration of a file begins with `def`"),
    guess("^ let rec", "def rec", "a declaration of a file begins with `def`"),
    guess("^ $name = $line", "let $name = $line in", _LET),
    guess("^ $name =", "let $name =", "`let` keeps a value, and `def` names a term"),
    guess("^ $call =", rewrites.as_a_definition, _DEFINITION),
    guess("^ $name ::¦: $line", "-- $name : $line", _SIGNATURE),
    sure("^ val¦def $name :¦:: $type $end", None, _SIGNATURE),
    sure("^ operation¦function $name ( $line", None, f"{_DEFINITION}, and {_GATE}"),
    sure("^ namespace¦module¦class $name $line", None, "a file is a list of `def`s, and is itself a module"),
    guess("^ open¦using¦include $name", "import $name", _IMPORT),
    sure("^ from $name import $line", "import $name", _IMPORT),
    sure("^ from¦open¦using¦include $line", None, _IMPORT),
    sure("import $name .¦as", None, _IMPORT),
    sure("import $string", None, _IMPORT),
    guess("type $call = $any |", "data $call = $any |", _DATA),
    guess("of $atom * $atom2", "$atom $atom2", _DATA),
    guess("of $atom", "$atom", _DATA),
    guess("deriving $atom", "", "`==` and printing work on all classical data"),
    sure("^ $name = QuantumCircuit¦QuantumRegister¦cirq", None, f"there is no circuit object: {_GATE}"),
    sure("^ qreg¦creg¦qubit $line", None, "OpenQASM goes in a file that ends in `.qasm`; here, `new 0` makes a qubit"),
]
_FUNCTIONS = [
    sure("\\ $call ->¦=>¦↦", "\\$call.", _FUNCTION),
    sure("fun¦fn $call ->¦=>", "\\$call.", _FUNCTION),
    sure("lambda :", "\\().", _FUNCTION),
    sure("lambda $items :¦.¦->", "\\$items....", _FUNCTION),
    guess("\\ $items .", "\\$items....", "parameters have no commas between them"),
    guess("\\ $name $name2 : $type .", "\\($name : $type) ($name2 : $type).", _ANNOTATED),
    guess("\\ $name : $type $name2 : $type2 .", "\\($name : $type) ($name2 : $type2).", _ANNOTATED),
    guess("\\ $name : $type , $name2 : $type2 .", "\\($name : $type) ($name2 : $type2).", _ANNOTATED),
    guess("\\ $name : $type ,¦->¦=>", "\\($name : $type).", _FUNCTION),
    guess("\\ $name^{ $type }", "\\($name : $type)", "the type of a parameter follows a colon"),
    guess("\\ $name^$atom", "\\($name : $atom)", "the type of a parameter follows a colon"),
    guess("\\ $atom :¦,", "\\$atom.", _FUNCTION),
    sure("$name = function |", "$name x = match x with |", _MATCH),
    guess("( +¦*¦/¦^¦==¦!= $sum )", rewrites.section, "an operator is not a function"),
    guess("( +¦-¦*¦/¦^¦==¦!= )", rewrites.bare_operator, "an operator is not a function"),
    sure("function |", "\\x. match x with |", _MATCH),
    sure("letrec", "let rec", "it is two words"),
    sure("fix¦μ¦mu $name . \\ $atom . $term", "(let rec $name $atom = $term in $name)", _FIXED_POINT),
    sure("$name . \\ $atom . $term", rewrites.mu_as_let_rec, _FIXED_POINT),
    sure("fix¦μ¦mu $name .", None, _FIXED_POINT),
]
_CONTROL = [
    sure("case $term of", "match $term with", _MATCH),
    guess("match $term :¦of", "match $term with", _MATCH),
    guess("with ( $name ↦¦-> $term | $name2 ↦¦-> $term2 )", "with inl $name -> $term | inr $name2 -> $term2", _MATCH),
    guess("match $term , $items with", "match <$term, $items> with", _BRACKETS),
    guess("| $sum , $items ->", "| <$sum, $items> ->", _BRACKETS),
    guess("with $sum , $items ->", "with <$sum, $items> ->", _BRACKETS),
    sure("when¦if $cond ->", None, _GUARD),
    guess("case $sum :", "| $sum ->", _MATCH),
    guess("|¦with $sum =>¦=¦:¦↦", rewrites.with_an_arrow, _MATCH),
    guess("^ $sum ->¦=>", "| $sum ->", _MATCH),
    guess("; $sum ->", "| $sum ->", _MATCH),
    sure("match¦switch $term {", None, _MATCH),
    guess("if $term { $items }", "if $term then ($items)", _CONDITIONAL),
    guess("if $term :", "if $term then", _CONDITIONAL),
    ask("if $term else", rewrites.with_then, _CONDITIONAL),
    guess("else :", "else", _CONDITIONAL),
    sure("elif¦elsif¦elseif $term then¦:¦{", "else if $term then", _CONDITIONAL),
    guess("$cond if $cond2 else", "if $cond2 then $cond else", _CONDITIONAL),
    guess("$cond ? $cond2 :¦|", "if $cond then $cond2 else", _CONDITIONAL),
    sure("use¦using $name = Qubit() ;", "let $name = new 0 in", "`new 0` makes a qubit"),
    sure("use¦using $name = Qubit[$items] ;", "let $name = qubits ($items) in", "`qubits n` makes a list of qubits"),
    guess("let¦mutable¦var¦const $call = $term ;", "let $call = $term in", _LET),
    sure("do $atom <-¦← $line", "let $atom = $line in", _LET),
    guess("let $call = $term and $name =", "let $call = $term in let $name =", "`and` joins only a `let rec`"),
    guess("let $call :=", "let $call =", _LET),
    guess("let $name , $items =", "let <$name, $items> =", _BRACKETS),
    guess("^ $name , $items = $line", "let <$name, $items> = $line in", _LET),
    guess("$name($name2) ;", "let $name2 = $name $name2 in", _GATE),
    guess("$name $name2 ;", "let $name2 = $name $name2 in", _GATE),
    guess("$name($items) ;", "let <$items> = $name <$items> in", _GATE),
    guess("^ $atom <-¦← $line", "let $atom = $line in", _LET),
    sure("[ $term | $name <-¦← $term2 ]", "(map (\\$name. $term) ($term2))", _COMPREHENSION),
    sure("[ $term for $name in $term2 ]", "(map (\\$name. $term) ($term2))", _COMPREHENSION),
    guess(", ]¦)¦>", rewrites.without_the_comma, "no comma follows the last element"),
    ask("[ $items ]", rewrites.with_commas, "the elements of a list have commas between them"),
    guess("; $end", "", "nothing ends a definition"),
    guess("let $line", "let $line in", "each `let` needs its `in`"),
    guess("^ $name =", "in let $name =", "each name has a `let` and an `in` of its own"),
    ask("let $name = $term $end", "let $name = $term in $name", "outside the REPL, a `let` needs `in` and a term"),
    ask("$name{$atom}", "$name$atom", "a name has no braces"),
    sure("$name{$atom}", None, "a name has no braces, as in `U_11`, and a gate takes its qubits as an argument"),
    sure("within {", None, "`within u v x` applies `u`, then `v`, and then the inverse of `u`"),
    sure("mutable¦set $name =", None, _ASSIGNED),
    sure("$name[$items] =", None, "nothing is assigned: `at i f xs` is the list with `f` applied to one element"),
    sure("for $any in", None, _LOOP),
    sure("while¦repeat $line", None, _LOOP),
    sure("do $any <-¦←¦{", None, _LET),
    sure("$name <-¦←¦+=¦-=¦*=¦:=", None, _ASSIGNED),
    sure("if $term then $term2 $end", None, "an `if` needs its `else`; `when b f x` applies `f` only if `b` is 1"),
    guess("{ $items }", "($items)", "terms are grouped by `( )`"),
    sure(";", None, _LET),
]
_QUANTUM = [
    sure("|$any> +¦- $any2 |", None, "a term has no sums of kets: gates make a superposition, as `H (new 0)` does"),
    guess("$atom°", "($atom * pi / 180)", "an angle is in radians"),
    sure("new |$any>", rewrites.ket, "a term has no kets, and `new` makes a qubit from a bit"),
    sure("|$any>", rewrites.ket, "a term has no kets, and `new` makes a qubit from a bit"),
    sure("\\ket{$any}", rewrites.ket, "a term has no kets, and `new` makes a qubit from a bit"),
    sure("$atom †¦^†¦^{†}¦⁻¹¦^{-1}", "(adj $atom)", _INVERSE),
    sure("$atom .inverse()¦.adjoint()¦.dagger()¦.dag()", "(adj $atom)", _INVERSE),
    sure("$atom .control()¦.control(1)¦.controlled()", "(ctrl $atom)", _CONTROLLED),
    sure("qbit¦bit ^⊗$atom¦^{⊗$atom}¦^{$atom}", rewrites.power_of_a_type, _POWER_TYPE),
    sure("$atom ^⊗$atom2¦^{⊗$atom2}", "(map $atom)", "`map f` applies a gate to each qubit of a list"),
    sure("$factors ⊗ $factors2", rewrites.gates_side_by_side, _TENSOR),
    guess("$factors ⊗ $factors2", rewrites.as_tuple, "`⊗` builds types, and a pair of terms is written `<M, N>`"),
    ask("$factors ⊗ $factors2", rewrites.side_by_side, _TENSOR),
    sure("⊗", None, "`⊗` builds types, and a pair of terms is written `<M, N>`"),
]
_OPERATORS = [
    sure("$sum <=¦≤ $sum2", "le ($sum) ($sum2)", _ORDER),
    sure("$sum >=¦≥ $sum2", "ge ($sum) ($sum2)", _ORDER),
    sure("/=¦<>¦=/=¦!==¦~=", "!=", "`!=` says that two values differ"),
    guess("$sum < $sum2", "lt ($sum) ($sum2)", _ORDER),
    guess("$sum > $sum2", "gt ($sum) ($sum2)", _ORDER),
    sure("$cond &&¦∧¦/\\ $cond2", "and ($cond) ($cond2)", _LOGIC),
    sure("$conj ||¦∨¦\\/ $conj2", "or ($conj) ($conj2)", _LOGIC),
    guess("$cond & $cond2", "and ($cond) ($cond2)", _LOGIC),
    guess("$call ⊕¦^^^ $call2", "xor ($call) ($call2)", _LOGIC),
    guess("!¦~¦¬ $atom", "(not $atom)", _LOGIC),
    ask("! $atom", "$atom", "`!` belongs in types, where it is inferred"),
    sure("$factors % $call", "mod ($factors) ($call)", "`mod` gives the remainder"),
    guess("$call `$name` $call2", "$name ($call) ($call2)", "a function comes before its arguments"),
    sure("$call ++¦@ $call2", "append ($call) ($call2)", "`append` joins two lists"),
    sure("$call !! $call2", "nth ($call2) ($call)", _INDEX),
    sure("$atom.($items)", "(nth ($items) $atom)", _INDEX),
    sure("$sum |> $call", "$call ($sum)", "a function comes before its argument"),
    sure("$call $¦@@ $term", "$call ($term)", _ARGUMENT),
    sure("$call ∘¦@¦<<¦<<< $call2", "compose ($call) ($call2)", _COMPOSE),
    guess("$call >>¦>>> $call2", "compose ($call2) ($call)", _COMPOSE),
    guess("np.¦numpy.¦math.¦Math.¦List.¦Float.", "", "a name has no module before it"),
    guess("$name.0", "(fst $name)", "`fst` and `snd` take one part of a pair, and `let <x, y> = p in` takes both"),
    guess("$name.1", "(snd $name)", "`fst` and `snd` take one part of a pair, and `let <x, y> = p in` takes both"),
    sure(
        "$atom.$name( $items )",
        None,
        "there are no methods or circuit objects: call a function and name its result, as in `let q = H q in`",
    ),
    ask("$name.$name2", "($name2 $name)", "there are no methods, and a function comes before its argument"),
    ask("$call . $call2", "compose ($call) ($call2)", _COMPOSE),
    guess("+.¦-.¦*.¦/.", rewrites.without_the_dot, "ints and reals have the same operators"),
    guess(".$atom", "0.$atom", "a real has digits on both sides of its point"),
    guess("$atom.", "$atom.0", "a real has digits on both sides of its point"),
    sure("failwith¦fail¦raise $string", "error $string", "`error` stops the program"),
    sure("$string", None, _STRINGS),
    sure("√ $atom", "(sqrt $atom)", "`sqrt` is the square root"),
    guess("[ 0 .. $sum ]", "(range ($sum + 1))", _RANGE),
    guess("[ $atom .. $sum ]", "(map (\\k. k + $atom) (range ($sum - $atom + 1)))", _RANGE),
    sure("$atom ..¦...¦…", None, f"{_RANGE}, and `split_at n xs` cuts a list"),
    sure("$name[$any : $any2 ]", None, "there are no slices: `split_at n xs` cuts a list in two"),
    guess("===", "==", "`===` belongs in a claim, as in `claim same = f === g`, and `==` compares values"),
    sure("===", None, "`===` belongs in a claim, as in `claim same = f === g`"),
    guess("$sum = $sum2", "$sum == $sum2", "`==` compares"),
    guess("$sum : $sum2", "$sum :: $sum2", "`::` puts an element before a list"),
    guess("$atom ->¦=>¦↦", "\\$atom.", _FUNCTION),
    guess("\\ $name", "\\$name.", "a dot follows the parameters"),
    ask("$commas", rewrites.bracketed_tuple, _BRACKETS),
    ask("< $term >", "($term)", "terms are grouped by `( )`"),
    guess("$ $any $", "$any", "LaTeX needs no dollars here"),
    guess("= $term : $type $end", "= ($term : $type)", "an annotation inside a term has brackets"),
    guess(") $end", "", "this bracket closes nothing"),
    ask("( $line", rewrites.closed, "a bracket is missing"),
    guess("^ $term $end", "def main = $term", "a file holds definitions, and `run` runs the one called `main`"),
]
_TYPES = [
    guess("->¦=>", rewrites.arrow_in_a_type, "the type of a function is written with `-o` or `⊸`"),
    guess("$atom list¦array¦[]", "list $atom", _LIST_TYPE),
    guess("$name[$atom]", "$name^$atom", _POWER_TYPE),
    guess("$atom ^ $name", "list $atom", _POWER_TYPE),
    guess("list¦List [¦< $type ]¦>", "list ($type)", _LIST_TYPE),
    guess("[ $type ]", "list ($type)", _LIST_TYPE),
    guess("(¦< $items )¦>", rewrites.product_type, "the type of a pair is written `A * B`"),
    guess("tuple¦Tuple [ $items ]", rewrites.product_type, "the type of a pair is written `A * B`"),
    guess("()", "unit", "the type of `()` is `unit`"),
    guess("$error", rewrites.unit_type, "the type of `()` is `unit`"),
    guess("$atom !", "!$atom", "the `!` comes before its type"),
]
_TYPE_NAMES = [
    *_synonyms(sure, {"qubit¦Qubit¦Qbit¦QBit": "qbit", "bool¦Bool¦boolean¦Result¦Bit": "bit", "List¦array": "list"}),
    *_synonyms(sure, {"float¦Float¦double¦Double": "real", "Integer¦integer¦nat¦Nat": "int", "void¦None": "unit"}),
    guess("Either $atom $atom2", "($atom + $atom2)", "a sum is written `A + B`"),
    guess("Maybe¦option¦Option $atom", "(unit + $atom)", "a sum is written `A + B`"),
    sure("String¦string¦str¦char¦Char", None, _STRINGS),
    sure("complex¦Complex", None, "complex numbers stand only in the matrix of a `gate` or a `measurement`"),
    guess("$sum : $sum2", "$sum :: $sum2", "`::` puts an element before a list"),
    sure("( $name : $culprit )", rewrites.as_a_cons, "`:` gives a type, and `::` puts an element before a list"),
    *_PYTHON_DEFS,
]
_NAMES = [
    guess("return¦pure¦yield $term", "$term", "a function's body is its result, with no `return`"),
    guess("is not", "!=", "`!=` says that two values differ"),
    guess("is", "==", "`==` compares"),
    sure("true¦True¦One", "1", "the bits are `0` and `1`"),
    sure("false¦False¦Zero", "0", "the bits are `0` and `1`"),
    guess("tt", "1", "the bits are `0` and `1`"),
    guess("ff", "0", "the bits are `0` and `1`"),
    guess("new Qubit()¦qubit()¦qbit()¦qubit¦qbit¦Qubit", "new 0", "`new 0` makes a qubit"),
    guess("Qubit()¦qubit()¦qbit()¦qubit¦qbit¦Qubit", "(new 0)", "`new 0` makes a qubit"),
    guess("Qubit¦qubit¦qbit [ $items ]", "(qubits ($items))", "`qubits n` makes a list of qubits"),
    sure("Qubit¦qubit¦qbit¦QuantumRegister", None, "`new 0` makes a qubit, and `qubits n` a list of them"),
    sure("QuantumCircuit¦Circuit¦qc¦circuit", None, f"there is no circuit object: {_GATE}"),
    guess("Controlled $atom ( [ $term ] , $term2 )", "ctrl $atom <$term, $term2>", _CONTROLLED),
    *_synonyms(sure, {"cx¦CX¦cnot¦CNot": "CNOT", "ccx¦CCX¦toffoli¦Toffoli": "CCNOT", "fredkin¦Fredkin": "CSWAP"}),
    *_synonyms(sure, {"hadamard¦Hadamard": "H", "qnot¦PauliX": "X", "PauliY": "Y", "PauliZ": "Z", "PI()": "pi"}),
    *_synonyms(sure, {"R1¦u1": "P", "CY": "(ctrl Y)", "qinit": "new", "ApplyToEach¦fmap": "map"}),
    *_synonyms(sure, {"Measure¦MResetZ": "meas", "MultiM¦MeasureEachZ¦measure_all": "measure", "Length": "length"}),
    *_synonyms(sure, {"Adjoint¦adjoint¦dagger": "adj", "Controlled¦controlled": "ctrl", "foldl¦fold_left": "fold"}),
    *_synonyms(sure, {"fromIntegral¦float_of_int¦IntAsDouble": "to_real", "inj_l¦injl": "inl", "inj_r¦injr": "inr"}),
    # These may also be the user's own names, used where they are not in scope.
    *_synonyms(guess, {"NOT¦Not": "X", "phase¦Phase": "P", "cy": "(ctrl Y)", "sx": "SX", "M¦mz": "meas"}),
    *_synonyms(guess, {"inverse¦inv": "adj", "control": "ctrl", "init¦alloc": "new", "mapM": "map", "reduce": "fold"}),
    *_synonyms(guess, {"len": "length", "rev¦reversed": "reverse", "None¦unit¦skip¦pass": "()", "nil¦Nil": "[]"}),
    *_synonyms(guess, {"Left¦in_l": "inl", "Right¦in_r": "inr", "float": "to_real", "failwith¦fail¦raise": "error"}),
    ask("take $atom $atom2", "fst (split_at $atom $atom2)", _CUT),
    ask("drop $atom $atom2", "snd (split_at $atom $atom2)", _CUT),
    ask("int¦round¦trunc¦truncate¦int_of_float", "floor", "`floor` makes an int from a real, and rounds down"),
    sure("random¦randint¦rand¦DrawRandomBool", None, "randomness comes from measuring: `coin` is a fair random bit"),
    sure("assert¦Fact", None, 'there are no assertions: use a `claim`, or `if P then M else error "text"`'),
    sure("foldr¦fold_right", None, "`fold f a xs` goes from the left, so `reverse` the list first"),
    sure("zipWith¦map2", None, "`zip xs ys` makes a list of pairs, as in `map CNOT (zip xs ys)`"),
    ask("$error", rewrites.daggered_name, _INVERSE),
    ask("h¦x¦y¦z¦s¦t¦p $atom", rewrites.capitalised, "a gate begins with a capital letter"),
    ask("h", "H", "a gate begins with a capital letter"),
    guess("$atom ^dagger¦^dag", "(adj $atom)", _INVERSE),
    guess("kron¦tensor $atom $atom2", "$atom ⊗ $atom2", _TENSOR),
    guess("begin $term end", "($term)", "terms are grouped by `( )`"),
    guess("end¦fi¦endif¦done", "", "nothing marks the end of a term"),
    guess("let $culprit $atom", "let rec $culprit $atom", "`rec` lets a function call itself"),
    ask("print¦Message¦putStrLn¦show $atom", "$atom", "nothing prints: the value of the program is shown"),
    sure("print¦Message¦putStrLn", None, "nothing prints: the value of the program is shown"),
    sure("Just¦Nothing¦Some", None, "declare it, as in `data option 'a = None | Some 'a`, or use `inl` and `inr`"),
    sure("head¦tail¦hd¦tl", None, "take a list apart by `match xs with | [] -> ... | x :: rest -> ...`"),
    sure("for¦while¦forM¦forM_", None, _LOOP),
    sure("discard¦free¦release", None, "to discard a qubit, leave it unused, as in `let _ = q in`"),
    sure("_", None, "`_` is a pattern that drops its value"),
    sure("dump $call", rewrites.labelled, _DUMP),
    ask("dump $name $atom", 'dump "$name" $atom', _DUMP),
    sure("dump", None, _DUMP),
    sure("error", None, '`error` takes its message in double quotes, as in `error "text"`'),
    sure("Pr [ $items ] ==", "Pr[$items] =", _PROBABILITY),
    guess("Pr¦Prob ( $items ) ==", "Pr[$items] =", _PROBABILITY),
    sure("Pr", None, _PROBABILITY),
    sure(r"= \forall $any . $items", quantifiers.without_forall, _FOR_ALL),
    sure("= $items", quantifiers.bound, _FREE)._replace(is_a_question=True),
]
# These are terms here too, and mean something else. So the checker may refuse them, or only warn.
_MISREAD = [
    guess("(* $any *)", rewrites.as_a_comment, _COMMENT),
    guess("$cond and $cond2", "and ($cond) ($cond2)", _LOGIC),
    guess("$cond xor $cond2", "xor ($cond) ($cond2)", _LOGIC),
    guess("$conj or $conj2", "or ($conj) ($conj2)", _LOGIC),
    guess("$atom $name $call", rewrites.function_first, "a function comes before its arguments"),
    ask("$name ( $name2[$items] )", "at ($items) $name $name2", _INDEX),
    ask("$name $name2[$items]", "at ($items) $name $name2", _INDEX),
    ask("$name[$items]", "(nth ($items) $name)", _INDEX),
    guess("$atom ** $atom2", "$atom ^ $atom2", "`^` raises to a power"),
]
_ARGUMENTS = [
    guess("$head ( $items )", rewrites.one_by_one, "arguments follow a function one by one, with no commas"),
    guess("$head ( $term , $items )", "$head ($term) <$items>", _TUPLE),
    guess("$head $call", rewrites.last_as_a_tuple, _TUPLE),
]
_MISMATCHES = [
    ask("if $error", "if meas ($error)", _QUANTUM_CONDITION),
    ask("match $term with", "match meas ($term) with", _QUANTUM_CONDITION),
    ask("[ $term ] * $atom", "(replicate $atom ($term))", "`replicate n x` is a list of copies"),
    ask("[ $term ] * $atom", "(map (\\_. $term) (range $atom))", "each element must be made anew, as by `qubits n`"),
    ask("$factors * $factors2", rewrites.gates_side_by_side, _TENSOR),
    ask("$name * $atom", "$name () $atom", "`*` between two operands multiplies, and `()` is always the unit"),
    ask("$call * $call2", "compose ($call) ($call2)", _COMPOSE),
    ask("$atom ^-1¦^(-1)¦^*", "(adj $atom)", _INVERSE),
    ask("$atom ^ $name", "(when $name $atom)", "`when b f` is `f` only if the bit `b` is 1, and `pow t f` is a power"),
    ask("$atom ^ $atom2", "(pow $atom2 $atom)", "`pow t f` is a power of a gate"),
    ask("sqrt $error", "pow 0.5 $error", "`pow t f` is a power of a gate"),
    ask("range ( $term , $term2 )", "(map (\\k. k + ($term)) (range (($term2) - ($term))))", _RANGE),
    ask("append $atom $error", "append $atom [$error]", "`append` joins two lists"),
    ask(":: $error", ":: [$error]", "`::` puts an element before a list, so a list must come last"),
    ask("$call :: $error", "append ($call) [$error]", "`::` puts an element before a list, and `append` joins two"),
    ask("$call ^ $call2", "xor ($call) ($call2)", "`^` raises a number to a power, and `xor` is exclusive or"),
    ask("$sum", rewrites.counted, _COUNT),
    ask("$call + $call2", "append ($call) ($call2)", "`append` joins two lists"),
    ask("$factors / $call", "div ($factors) ($call)", "`/` is for reals, and `div` for ints"),
    *_ARGUMENTS,
    guess("$head [ $items ]", "$head <$items>", _TUPLE),
    guess("$head $atom [ $term , $items ]", "$head $atom <$term, $items>", _TUPLE),
    guess("$error", rewrites.flattened, "`<a, b, c>` is `<a, <b, c>>`, which is not the same as `<<a, b>, c>`"),
    ask("$head $atom $atom2", "$head $atom2 $atom", _SWAPPED),
    ask("$head ( $term , $term2 )", "$head ($term2) ($term)", _SWAPPED),
    ask("let $culprit = $call", rewrites.all_results, "a gate returns all its qubits, so `$culprit` is a tuple"),
    ask("^ $name($name2) $break", "let $name2 = $name $name2 in", _GATE),
    ask("^ $name $name2 $break", "let $name2 = $name $name2 in", _GATE),
    ask("$error ==", "$error ===", _SAME),
    sure("claim $name = $error !=", None, _DIFFERENT),
    ask("$head $call", rewrites.nested_calls, _ARGUMENT),
    ask("$head $atom /¦*¦+¦- $atom2", rewrites.first_argument, _ARGUMENT),
    ask("$head -$atom / $atom2", "$head (-$atom / $atom2)", _ARGUMENT),
    ask("$head -$atom", "$head (-$atom)", _ARGUMENT),
    ask("$atom pi¦π", "($atom * pi)", "a product needs its `*`"),
    ask("$error$name", "($error * $name)", "a product needs its `*`"),
    ask("$error[$items]", "(nth ($items) ($error))", _INDEX),
    sure("$error[$items]", None, f"{_INDEX}; `on2 i j CNOT qs` is in `registers`; {_APART}"),
    ask("meas $error", "measure $error", _MEASURE),
    ask("new $error", "prepare $error", "`new` is for one bit, and `prepare` for tuples and lists"),
    ask("new ()", "new 0", "`new` takes the bit that the qubit starts in"),
    sure("max¦min $error", None, "`max` and `min` take two numbers, and `fold max x xs` goes through a list"),
    sure("qubits [ $items ]", None, "`qubits n` takes a number, and `prepare` takes a list of bits"),
    ask("$head $error", "map $head $error", "`map f` applies `f` to each element of a list"),
    ask("$head(0)", "$head (new 0)", _NO_INDEX),
    ask("$head(1)", "$head (new 1)", _NO_INDEX),
    ask("$error", "(new ($error))", "this is a bit, and `new` makes a qubit from a bit"),
    guess("$error ()", "$error", "this is not a function, so it needs no `()`"),
    ask("$error", "(meas ($error))", "a bit is needed; `ctrl f <c, x>` lets a qubit control `f`, or else measure it"),
    guess("$error", "(to_real ($error))", "`to_real` converts an int"),
    ask("$error", "(oracle ($error))", "this function is on bits, and `oracle f` is the gate that computes it"),
    ask("$error", "(($error) ())", "this is a function that has not been called"),
]
_KEEP_SIZE = "after `import registers`, `let <n, $name> = size $name in` gives the number and keeps them"
_REUSES = [
    ask("let $name = $call", rewrites.rebound, "a gate uses up its qubits and returns them, so name them again"),
    sure("filter", None, "`filter` tests each element and then keeps it, so `measure` the qubits first"),
    sure("length $name", None, f"`length` uses the qubits up; {_KEEP_SIZE}"),
    sure("length ( $name )", None, f"`length` uses the qubits up; {_KEEP_SIZE}"),
    sure("nth $atom $name", None, "`nth` drops the other elements; `at i f $name` applies `f` to one and keeps all"),
    sure("fst¦snd $name", None, "`fst` and `snd` drop the other part; `let <x, y> = $name in` keeps both"),
]
_ARMS = [ask("-> $term", rewrites.bracketed_match, "the inner `match` took the later arms, so bracket it")]

_CASES = [
    sure("let [ $items ] =", None, "a list may have any length: use `match xs with | [a, b] -> ... | _ -> ...`"),
    sure("def $call =", None, _CLAUSES),
    sure("def rec $call =", None, _CLAUSES),
]

_GRAMMAR = [*_COMMENTS, *_CLAIMS, *_DUMPS, *_FUNCTIONS, *_TYPES[:1], *_DECLARATIONS, *_QUANTUM, *_CONTROL]
_GRAMMAR += [*_TYPES[1:], *_MISREAD[:1]]
HABITS = {
    "syntax": _GRAMMAR + _OPERATORS,
    "unclosed-bracket": _GRAMMAR + _OPERATORS,
    "unknown-type": _TYPE_NAMES,
    "unknown-name": _NAMES + _MISREAD[:1],
    "type-mismatch": _ARMS + _MISREAD + _MISMATCHES,
    "infinite-type": _MISREAD + _ARGUMENTS,
    "missing-case": _ARMS + _CASES,
    "linear-reuse": _REUSES,
    "not-duplicable": _REUSES,
    "bad-matrix": [guess("j", "i", "the imaginary unit is `i`")],
    "other-meaning": [ask("take $atom $atom2", "fst (split_at $atom $atom2)", _CUT)],
    "prefix-function": _MISREAD,
    "no-such-operator": _MISREAD,
}
"""The habits to try for each diagnostic code."""

LAST_RESORTS = {"unknown-name": "a name comes from a `let`, a parameter, a `def` above or an `import`"}
"""The help for each diagnostic code when no repair was found and the diagnostic has no help of its own."""
