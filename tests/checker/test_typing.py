from pathlib import Path

import pytest

import qlambda
from tests.support import EXAMPLES, cli, library, refusal, term, value

JUDGEMENTS = [
    line
    for line in (Path(__file__).parent / "cases/typing.txt").read_text("utf-8").splitlines()
    if line[:1] in ("+", "-")
]


@pytest.mark.parametrize("line", JUDGEMENTS)
def test_known_judgements(line):
    result = cli("check", "-e", line[2:], "--json")
    assert (result.status, result.json["ok"]) == ((0, True) if line[0] == "+" else (1, False))
    if line[0] == "+":
        printed = result.json["definitions"][0]["type"]
        assert cli("check", "-e", f"({line[2:]} : {printed})", "--derivation").status == 0


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("meas", "!(qbit -o !bit)"),
        ("telepair", "(qbit -o !(bit * bit)) * (bit * bit -o qbit)"),
        (r"\x. <x, x>", "!(!'a -o !('a * 'a))"),
        (r"\f x. f x", "!(('a -o 'b) -o 'a -o 'b)"),
        (r"\f. f 0", "!((!bit -o 'a) -o 'a)"),
        ("<0, 2, 0.5, ()>", "!(bit * int * real * unit)"),
        (r"\n. n - 1", "!(int -o int)"),
        (r"\t. Rz (t / 2)", "!(real -o !(qbit -o qbit))"),
        (r"\x. match x with 0 -> 1 | 1 -> 0", "!(bit -o !bit)"),
        (r"\x. prepare <x, [0]>", "!(bit -o qbit * list qbit)"),
        ("(<0, 1> : !(!bit * bit))", "!(bit * bit)"),
    ],
)
def test_the_printed_type(text, printed):
    assert str(term(text).type) == printed


def test_every_library_type_checks_as_an_annotation():
    for name, definition in library()._checked.scope.definitions.items():
        assert term(f"(({name}) : {definition.type})")


@pytest.mark.parametrize(
    "source",
    [
        "def twice f x = f (f x)  def main = <twice H (new 0), twice not 0>",
        "def k x = \\u. x  def main = let f = k 0 in <f (), f (), k (new 0) ()>",
        "def f : qbit -o qbit = \\q. H q  def main = map f [new 0]",
        "def f : qbit -o qbit = H  def main = adj f",
        "def b : bit = 0  def main = let x = b in <x, x>",
        "def i : 'a -o 'a = \\x. x  def main = let b = i 0 in <b, b, i (new 0)>",
        "def d : !'a -o 'a * 'a = \\x. <x, x>  def main = d 3",
        "def none : list qbit = []",
        "def f (x : qbit) y : qbit * bit = <x, y>",
        "def main = let f = (\\x. x : 'a -o 'a) in f 0",
        "type pair = qbit * qbit  type op = !(pair -o pair)  def g : op = CNOT",
        "def rec even n = if n == 0 then 1 else odd (n - 1) and odd n = if n == 0 then 0 else even (n - 1)",
        "def H = not  def main = H 0",
        "def first : bit * bit -o bit = \\p. fst p  def main = oracle first",
        'def main = adj (\\qs. match qs with | [a, b] -> [b, a] | _ -> error "two")',
        "def main = \\b. adj (\\q. if b then H q else q)",
        "def main = let b = coin in adj (when b X)",
        "def main = let c = new 0 in with_ancilla (\\<a, x>. <a, CNOT <c, x>>) (new 1)",
    ],
)
def test_accepted(source):
    assert all(qlambda.loads(source).types.values())


@pytest.mark.parametrize(
    ("source", "code"),
    [
        ("def main = let id = \\x. x in <id 0, id (new 0)>", "type-mismatch"),
        ("def d x = <x, x>  def main = d (new 0)", "linear-reuse"),
        ("def d x = <x, x>  def main = let q = new 0 in d <0, \\u. q>", "linear-reuse"),
        ("def pass f x = f x  def main = pass (\\x. <x, x>) (new 0)", "linear-reuse"),
        ("def b : bit = coin  def main = let x = b in <x, x>", "not-duplicable"),
        ("def f : !bit -o bit = \\x. x  def main = \\(b : bit). f b", "not-duplicable"),
        ("def f : 'a -o 'a = H", "type-mismatch"),
        ("def f (x : 'a) : 'b = x", "type-mismatch"),
        ("def f : 'a -o !(unit -o 'a) = \\x u. x", "not-duplicable"),
        ("def f (x : !(qbit * bit)) = x", "not-duplicable"),
        ("def main = \\x. let y = adj id x in <y, y>", "linear-reuse"),
        ("def main = let q = new 0 in adj (\\x. fst (CNOT <x, q>))", "not-duplicable"),
        ("def f : !(qbit -o qbit) = \\q. reset q  def main = ctrl f", "not-unitary"),
        ("def rec f qs = match qs with [] -> [] | q :: r -> f r  def main = adj f", "not-unitary"),
        ("def main = adj (\\q. if coin then q else q)", "not-unitary"),
        ("def main = with_ancilla (\\<a, x, y>. <a, fst <x, H y>>)", "not-unitary"),
        ("def main = with_ancilla (\\<a, x, y>. let f = \\u. H y in <a, x>)", "not-unitary"),
        ("def main = measure <new 0, 1>", "type-mismatch"),
        ("def main = 1 / length []", "type-mismatch"),
        ("def main = H == H", "type-mismatch"),
        ("def main = \\n. match n + 0 with 0 -> 0 | 1 -> 0", "missing-case"),
        ("def main = let [x] = [0] in x", "missing-case"),
    ],
)
def test_refused(source, code):
    assert refusal(qlambda.loads, source).code == code


@pytest.mark.parametrize(
    ("arms", "missing"),
    [("[] -> 0 | [_] -> 0", "_ :: _ :: _"), ("<0, _> -> 0 | <1, inl _> -> 0", "<1, inr _>"), ("0 -> 0 | 2 -> 0", "1")],
)
def test_a_missing_case_is_shown(arms, missing):
    assert f"`{missing}`" in refusal(term, f"\\x. match x with {arms}").message


def test_numerals_take_their_type_at_each_use_of_a_definition():
    module = qlambda.loads(
        "def half x = x ^ (0 - 1)  def two = 2  def rec sum n = if n == 0 then 0 else 1 + sum (n - 1)"
    )
    assert module.term("<half two * 1.0, two, sqrt (sum 4), sum 3 + two>").run().value == "<0.5, 2, 2.0, 5>"
    assert refusal(module.term("half two").run).code == "arithmetic"
    assert value("<(1 : real), 2 ^ 70, 7 div 2, mod (-7) 2>") == f"<1.0, {2**70}, 3, 1>"


def test_every_faulty_definition_is_reported_once():
    source = """
        def a = (H (new 0)
        def b = a
        def c q = CNOT <q, q>
        def d = <c (new 0), c, b>
        def e : nothing = 0
        type t = (
        def f : t = 0
        gate G = [[1, 1], [1, 1]]
        def g = G (new 0)
        def h = 0
    """
    report = cli("check", "-", "--json", stdin=source).json
    assert [(d["code"], d["line"]) for d in report["diagnostics"]] == [
        ("unclosed-bracket", 2),
        ("linear-reuse", 4),
        ("unknown-type", 6),
        ("syntax", 7),
        ("bad-matrix", 9),
    ]
    assert [d["name"] for d in report["definitions"] if d["type"]] == ["h"]


def test_modules(tmp_path):
    for name, text in {
        "a": "import b def main = y",
        "b": "import states def y = ghz 2",
        "c": "import d",
        "d": "import c",
    }.items():
        (tmp_path / f"{name}.qlam").write_text(text)
    module = qlambda.load(tmp_path / "a.qlam")
    assert module.term().run().value == "[q0, q1]"
    assert refusal(module.term, "ghz").code == "unknown-name"
    assert "c -> d -> c" in refusal(qlambda.load, tmp_path / "c.qlam").message
    with pytest.raises(qlambda.QLambdaError) as caught:
        qlambda.loads("import nowhere def main = something")
    assert [diagnostic.code for diagnostic in caught.value.diagnostics] == ["missing-module"]


def test_a_file_beside_hides_the_library_and_a_redefinition_does_not_reach_back(tmp_path):
    (tmp_path / "states.qlam").write_text("def ghz = 7")
    (tmp_path / "main.qlam").write_text(
        "import states import protocols def not b = b def main = <ghz, xor 1 1, dense_code <1, 0>>"
    )
    assert qlambda.load(tmp_path / "main.qlam").term().run().value == "<7, 0, 1, 0>"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("refused/*")), ids=lambda path: path.name)
def test_the_refused_examples_are_refused(path):
    assert refusal(qlambda.load, path).code in ("linear-reuse", "not-duplicable", "not-unitary")
