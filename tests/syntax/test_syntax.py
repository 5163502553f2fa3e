import attrs
import numpy as np
import pytest
from hypothesis import given, settings

import qlambda
from qlambda.base.source import Source
from qlambda.modules.library import library_modules, library_source
from qlambda.syntax.parser import parse_program, parse_term, parse_type
from qlambda.syntax.printer import show_program, show_term
from tests.generator import Generator
from tests.support import H, cli, randoms, refusal, unitary_of, value


def shape(node):
    """A tree without its places."""
    if attrs.has(type(node)):
        return type(node).__name__, *(
            shape(getattr(node, f.name)) for f in attrs.fields(type(node)) if f.name != "span"
        )
    return tuple(map(shape, node)) if isinstance(node, tuple | list) else node


def parsed(text):
    return shape(parse_term(Source("", text)))


@settings(max_examples=200)
@given(randoms)
def test_printing_then_parsing_gives_the_same_term(random):
    tree = parse_term(Source("", Generator(random).program(3)))
    for options in ({}, {"unicode": True}, {"indent": 0}):
        assert parsed(show_term(tree, **options)) == shape(tree)


@pytest.mark.parametrize("name", library_modules())
def test_the_library_prints_and_reads_back(name):
    declarations = parse_program(library_source(name))
    assert shape(parse_program(Source("", show_program(declarations)))) == shape(declarations)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("λ⟨x, y⟩. ⟨y, x⟩", r"\<x, y>. (y, x)"),
        ("λ*. *", r"\(). ()"),
        ("𝜆𝑥.〈𝑥, ∗〉", r"\x. <x, ()>"),
        ("λxλ", None),
        ("λx:qbit. H x", r"\(x : qbit). H x"),
        ("λ⟨x, y⟩ : qbit ⊗ qbit. x", r"\(<x, y> : qbit * qbit). x"),
        (r"\x y : qbit. x", None),
        (r"\lambda x. \lambda y. x", r"\x y. x"),
        (r"\lambda x:\top. \langle x, \ast \rangle", r"\(x : unit). <x, ()>"),
        (r"\lambda\langle x,y\rangle.\left\langle y,\,x\right\rangle", r"\<x, y>. <y, x>"),
        (r"\lambda f : qbit \otimes qbit \multimap \top. f", r"\(f : qbit * qbit -o unit). f"),
        (r"\lambda f\ x.\ f\ x~(\mathit{new}\;0)", r"\f x. f x (new 0)"),
        (r"\mathbf{let}\ x = 0 \text{ in } x", "let x = 0 in x"),
        (r"\lambda \theta. Rz (\theta \cdot \pi)", "λθ. Rz (θ * π)"),
        ("new\\ 0", "new 0"),
        (r"\lambda b. <b,~b>", None),
        ("\\top. f~top -- \\otimes", None),
        # These were functions before LaTeX was read, and they still are.
        (r"\lambda x. lambda", "λlambda. λx. lambda"),
        (r"\lambda x. \lambda y. lambda", "λlambda. λx. λlambda. λy. lambda"),
        (r"\lambda. 0", "λlambda. 0"),
        (r"\ lambda x. x", "λlambda. λx. x"),
        (r"\top. \left right. \langle <a, b>. 0", "λtop left right langle ⟨a, b⟩. 0"),
        (r"f\ x. \pi (y : bit). x", "f (λx pi (y : bit). x)"),
        (r"\x y. x", r"\x. \y. x"),
        ("<a, b, c>", "<a, <b, c>>"),
        ("let f x y = x in f", r"let f = \x y. x in f"),
        ("let <a, b> = f * in a", "let <a, b> = f () in a"),
        ("f * x", "(f) * (x)"),
        ("<f *, *>", "<f (), ()>"),
        ("a - b - c", "(a - b) - c"),
        ("n -one", "n - one"),
        ("a − 1", "a - 1"),
        ("-2 ^ 2 ^ 3", "-(2 ^ (2 ^ 3))"),
        ("a + b * c :: d == e", "((a + (b * c)) :: d) == e"),
        ("[a, b]", "a :: b :: []"),
        ("a + 1 mod 2", "a + (mod 1 2)"),
        ("f x lt g y", "lt (f x) (g y)"),
        (r"\lt. sort lt xs", r"\lt. (sort (lt)) xs"),
        (r"\gate type. gate type", r"\gate type. (gate) (type)"),
        ("inl x :: y", "(inl x) :: y"),
        (r"f \x. x y", r"f (\x. x y)"),
        ("q₁' -- a comment\n", "q₁'"),
        ("let rec f x = and x x and g y = y in f", "let rec f x = (and x x) and g y = (y) in f"),
    ],
)
def test_spellings(text, meaning):
    if meaning is None:
        assert refusal(parsed, text).code == "syntax"
    else:
        assert parsed(text) == parsed(meaning) == parsed(show_term(parse_term(Source("", text))))


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("!bit ⊗ ⊤ ⊸ qbit", "!bit * unit -o qbit"),
        ("(bit -o bit) -o (bit -o bit)", "(bit -o bit) -o bit -o bit"),
        ("(list (!bit)) * bit + (bit * 'a)", "list !bit * bit + bit * 'a"),
        ("qbit^3", "qbit * qbit * qbit"),
        ("!!(bit ⊕ bit)", "!(bit + bit)"),
        ("list list qbit^2", "list (list (qbit * qbit))"),
    ],
)
def test_types(text, printed):
    assert str(parse_type(Source("", text))) == printed


def test_a_value_prints_as_source_that_gives_it_again():
    text = "<(), [<0, 1>], inl (inr (-3)), 2.5, [[]], 1e-07>"
    assert value(text) == text


def test_layout_means_nothing():
    module = qlambda.loads(
        "def a = 1 gate V = [[0, 1], [1, 0]] type t = bit def b : t = meas (V (new a)) import states def c = ghz"
    )
    assert list(module.types) == ["a", "V", "b", "c"]
    assert module.term("b").run().value == "0"


@pytest.mark.parametrize(
    "matrix",
    [
        "[[1, 1], [1, -1]] / sqrt 2",
        "[[2, 2], [2, -2]] / 4 * 2 ^ 0.5",
        "1 / sqrt 2 * [[1, 1], [1, -1]]",
        "1 / sqrt 2 [[1, 1], [1, -1]]",
        "(1 / 2) [[1, 1], [1, -1]] * sqrt 2",
        "-[[-1, -1], [-1, 1]] / sqrt 2",
        "i * [[i, i], [i, -i]] / -sqrt 2",
    ],
)
def test_a_matrix_times_or_over_a_number(matrix):
    np.testing.assert_allclose(unitary_of("G", 1, qlambda.loads(f"gate G = {matrix}\ndef x = 0")), H, atol=1e-12)
    chart = qlambda.loads(f"gate G = {matrix}\ninput q : qbit; q *= G; output q", language="qpl")
    assert chart.term().equiv(qlambda.term("H"))


@pytest.mark.parametrize(
    "matrix", ["1 + 1 * [[1, 0], [0, 1]]", "[[1, 0], [0, 1]] * 1 + 0", "2 / [[2, 0], [0, 2]]", "[[1, 0], [0, 1]] / 0"]
)
def test_other_arithmetic_on_a_matrix_is_refused(matrix):
    assert refusal(qlambda.loads, f"gate G = {matrix}").code in ("syntax", "bad-matrix")


@pytest.mark.parametrize("matrix", ["[[1, 1], [1, 1]] / 2", "0.5 * [[1, 1], [1, 1]]"])
def test_an_input_may_be_a_scaled_matrix(matrix):
    (block,) = cli("denote", "-e", "H", "--input", matrix, "--json").json["blocks"]
    np.testing.assert_allclose(np.array(block["matrix"])[..., 0], [[1, 0], [0, 0]], atol=1e-12)
