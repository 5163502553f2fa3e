import attrs
import pytest
from hypothesis import given, settings

import qlambda
from qlambda.base.source import Source
from qlambda.modules.library import library_modules, library_source
from qlambda.syntax.parser import parse_program, parse_term, parse_type
from qlambda.syntax.printer import show_program, show_term
from tests.generator import Generator
from tests.support import randoms, refusal, value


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
