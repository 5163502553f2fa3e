from itertools import product

import pytest
from hypothesis import given, settings

import qlambda
from qlambda.base.decoding import read_file
from qlambda.modules.loader import Loader
from tests.support import EXAMPLES, ROOT, cli, randoms

PLUS = "def plus = H (new 0)\n"


def warned(text):
    return [(each.code, each.span.text) for each in qlambda.loads(text).warnings]


@pytest.mark.parametrize(
    ("text", "code", "place"),
    [
        ("def main = let <x, scratch> = CNOT <H (new 0), new 0> in meas (H x)", "unused-qubit", "scratch"),
        ("def f (q : qbit) = 0", "unused-qubit", "q"),
        ("def main = let q = new 0 in let q = new 1 in q", "unused-qubit", "q"),
        ("def f qs = match map H qs with | [] -> 0 | q :: rest -> meas q", "unused-qubit", "rest"),
        ("data box = Box qbit\ndef f (b : box) = 0", "unused-qubit", "b"),
        (r"claim c = (\q. new 0) === reset", None, None),
        (r"claim c = (\(q : qbit). new 0) === reset", "unused-qubit", "q"),
        ("def main = let <x, _> = CNOT <new 0, new 0> in let _y = new 0 in x", None, None),
        ("def f b q = if b then meas q else 0", None, None),
        ('def f (q : qbit) = error "no"', None, None),
        ("def f (b : bit) x = 0", None, None),
        (PLUS + "def main = <meas plus, meas plus>", "made-twice", "plus"),
        (PLUS + "def main = if meas plus then plus else new 0", "made-twice", "plus"),
        ("def two = let q = new 0 in <\\u. meas q, 0>\ndef main = <fst two, snd two>", "made-twice", "two"),
        ("def two = CNOT <H (new 0), new 0>\ndef a = fst two\ndef b = snd two\ndef main = <a, b>", "made-twice", "b"),
        (PLUS + "def turned = S plus\ndef main = <turned, turned>", "made-twice", "turned"),
        (PLUS + "def a = meas plus\ndef b = meas plus\ndef main = <a, b>", None, None),
        (PLUS + "def main = if coin then plus else X plus", None, None),
        (PLUS + "def a = meas plus\ndef b = meas plus", None, None),
        ("def plus () = H (new 0)\ndef main = <plus (), plus (), coin, coin>", None, None),
        ("def g = compose H X\ndef main = g (g (new 0))", None, None),
        ("def f x = match x with | _ -> 0 | 1 -> 1", "unreachable-arm", "1"),
        ("def f b = match b with | True -> 0 | False -> 1", "unreachable-arm", "False"),
        ("def f xs = match xs with | [] -> 0 | _ :: _ -> 1 | [_] -> 2", "unreachable-arm", "[_]"),
        ("def f q = match meas q with | 0 -> 0 | 1 -> 1 | _ -> 2", "unreachable-arm", "_"),
        ("data t = A | B\ndef f x = match x with | A -> 0 | B -> 1 | A -> 2", "unreachable-arm", "A"),
        ("def f n = match n with | 0 -> 0 | 1 -> 1 | _ -> 2", None, None),
        ("def both a b = if a and b then 1 else 0", "prefix-function", "and"),
        ("def f a b = a xor not b", "prefix-function", "xor"),
        ("def f a b = a max b", "prefix-function", "max"),
        ("def f xs = fold and 1 xs", None, None),
        (r"def f = let flip g a b = g b a in flip and 0 1", None, None),
        ("def f (k : (bit -o bit -o bit) -o bit -o bit) = k and 0", None, None),
        ("def f k q = k H q", None, None),
        ("def f choose = choose and or", None, None),
        ("def f xs = xs[0]", "no-such-operator", "[0]"),
        ("def f n = n ** 2", "no-such-operator", "*"),
        ("def f g = <g [0], length[0]>", None, None),
    ],
)
def test_what_is_warned_of(text, code, place):
    assert warned(text) == [(code, place)] * bool(code)


@settings(max_examples=100)
@given(randoms)
def test_an_arm_is_unreachable_exactly_if_no_value_takes_it(random):
    rows = [random.choices("01_", k=3) for _ in range(random.randint(1, 6))] + [["_"] * 3]

    def takes(row, value):
        return all(wanted in ("_", bit) for wanted, bit in zip(row, value, strict=True))

    taken = {next(at for at, row in enumerate(rows) if takes(row, value)) for value in product("01", repeat=3)}
    text = "def f (x : bit^3) = match x with" + "".join(f"\n| <{', '.join(row)}> -> 0" for row in rows)
    assert [each.line - 2 for each in qlambda.loads(text).warnings] == sorted({*range(len(rows))} - taken)


def test_only_strict_changes_the_exit_status():
    text = "def main = let q = new 0 in 1"
    for command in ("check", "run", "count"):
        result = cli(command, "-", "--json", stdin=text)
        assert result.status == 0 and "warning[unused-qubit]" in result.err
        assert [(each["code"], each["column"]) for each in result.json["warnings"]] == [("unused-qubit", 16)]
    strict, clean = (cli("check", "--strict", "--json", "-e", term) for term in (r"\(q : qbit). 0", "H"))
    assert (strict.status, strict.json["ok"], strict.json["diagnostics"]) == (1, False, [])
    assert (clean.status, clean.json["warnings"]) == (0, [])


def test_the_library_and_the_examples_give_none():
    paths = [*ROOT.glob("stdlib/*.qlam"), *EXAMPLES.rglob("*.q*"), *EXAMPLES.rglob("*.mc")]
    modules = [Loader().load(read_file(str(path)), str(path.parent)) for path in paths]
    assert len(modules) > 25 and [str(each) for module in modules for each in module.warnings] == []


def test_a_long_chain_of_definitions_that_make_qubits():
    chain = "def s0 = new 0\n" + "".join(f"def s{number + 1} = H s{number}\n" for number in range(3000))
    assert warned(chain + "def main = <s3000, s2999>") == [("made-twice", "s2999")]
