import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from qlambda.api.session import Session
from qlambda.base.limits import Limits, Observer
from qlambda.commands.entry_splitting import entries, needs_more
from qlambda.commands.interpreter import COMMANDS, Interpreter
from qlambda.console.highlighting import roles
from qlambda.console.prompt import Completions
from qlambda.views.style import Style
from tests.support import EXAMPLES, cli, refusal

BELL = "let <a, b> = CNOT <H (new 0), new 0>"


def session(*entries, limits=None):
    """A function that gives the text of an entry's answer."""
    interpreter = Interpreter(Session(limits or Limits()))

    def say(entry):
        return "\n".join(interpreter.answer(entry).text(Style(unicode=True)))

    for entry in entries:
        say(entry)
    return say


def test_live_values_stay_entangled():
    for seed in range(6):
        say = session(f":seed {seed}", BELL)
        assert say(":state").endswith("|a b⟩ = 1/√2 |00⟩ + 1/√2 |11⟩")
        assert say("meas a") == say("meas b")


def test_a_second_use_shows_the_entry_that_consumed_it():
    say = session("let q = new 0", "let f u = meas q")
    diagnostic = refusal(say, "H q")
    assert (diagnostic.code, diagnostic.notes[0].span.source.text) == ("consumed", "let f u = meas q")
    assert any("captures `q`" in note.message for note in refusal(say, "<f (), f ()>").notes)
    assert say("f ()") == "0 : !bit" and refusal(say, "f ()").code == "consumed"


def test_a_duplicable_value_is_computed_once():
    say = session(
        "let b = coin", "let n = 3", "def more x = x + n", "let rec count k = if k == 0 then n else count (k - 1)"
    )
    assert len({say("<b, b>") for _ in range(8)}) == 1
    assert say("more (count 5)") == "6 : int" and say(":trace count 1").endswith(", 3]")
    assert refusal(session("let q = new 0"), "def f u = q").code == "not-closed"


@pytest.mark.parametrize("name", ["type", "derive", "trace", "exact", "shots", "denote", "kraus"])
def test_looking_consumes_nothing(name):
    say = session(BELL)
    before = say(":state")
    assert say(f":{name} meas a") and say(":state") == before


def test_looking_sees_the_live_state():
    say = session(BELL, "let f x = CNOT <b, x>")
    assert say(":exact let <b, c> = f (new 0) in meas a == meas c").splitlines()[1].startswith("1  1 ")
    assert say(":equiv a ; new coin").startswith("equivalent")


def test_a_dropped_qubit_is_traced_out_and_a_result_is_kept():
    say = session(BELL, "let a = 0", "X b")
    assert "0.5 (1/2)" in say(":exact meas it")


@pytest.mark.parametrize(
    "entry",
    [
        'let x = <error "no">',
        'let <x, y> = <meas a, error "no">',
        "CNOT <a, a>",
        "def a = 0 def c = d",
        ":load nowhere",
    ],
)
def test_a_failed_entry_changes_nothing(entry):
    say = session(BELL)
    before = say(":state")
    assert refusal(say, entry) and say(":state") == before


def test_an_interrupted_entry_changes_nothing():
    class Impatient(Observer):
        def progress(self, describe):
            raise KeyboardInterrupt

    say = session(BELL, limits=Limits(observer=Impatient()))
    before = say(":state")
    with pytest.raises(KeyboardInterrupt):
        say("let a = <meas a, length (range 100000)>")
    assert say(":state") == before


def test_load_reload_and_reset(tmp_path):
    (path := tmp_path / "my file.qlam").write_text("import states\n-- Seven.\ndef x = 7")
    say = session(f":load {path}")
    assert (say("x"), say(":doc x")) == ("7 : int", "x : int\nSeven.") and "GHZ" in say(":doc ghz")
    path.write_text("def x = H 8")
    assert refusal(say, ":reload") and say("x") == "7 : int"
    path.write_text("def x = 8")
    assert say(":reload") and say("x") == "8 : int"
    assert say(":reset") and refusal(say, "x").code == "unknown-name"


def test_a_seed_repeats_the_session():
    first, second = (
        [say("measure (map H (qubits 20))") for _ in range(2)] for say in (session(":seed 4"), session(":seed 4"))
    )
    assert first == second and first[0] != first[1]


def test_the_other_commands():
    say = session(f":load {EXAMPLES / 'teleport.qlam'}")
    expected = {
        ":t meas": "meas : !(qbit -o !bit)",
        ":shots 7 1": "7 shots",
        ":equiv teleport ; id": "equivalent",
        ":wp H ; meas ; meas": "does not hold",
        ":wlp H ; meas": "liberal",
        ":draw teleport": "[M]",
        ":count teleport": "CNOT",
        ":export main": "OPENQASM 3",
    }
    assert [entry for entry, part in expected.items() if part not in say(entry)] == []
    assert all(f":{name}" in say(":help") for name in COMMANDS)
    assert {refusal(say, entry).code for entry in (":nonsense", ":type", ":state now", ":seed x", ":equiv H")} == {
        "usage"
    }


def test_a_pipe():
    script = """-- A comment.
def rec size xs =
  match xs with
| [] -> 0
| _ :: rest -> 1 + size rest

let q = new 1
in meas q
H 0
size [0,

  1]
:quit
9"""
    result = cli(stdin=script.replace("\n", "\r\n").encode("utf-16"))
    assert result.out == "size : !(list 'a -o int)\n1 : !bit\n2 : int\n"
    assert result.err.count("error[") == 1


def test_completion():
    completions = Completions(Session(Limits()), unicode=True)

    def offered(text):
        return {
            each.text: each.display_meta_text for each in completions.get_completions(Document(text), CompleteEvent())
        }

    assert offered("H (mea") == {"meas": "!(qbit ⊸ !bit)", "measure": "!(qbit ⊸ !bit)"}
    assert [list(offered(text)) for text in ("\\lambda", "qbit \\otim", ":der", "import pro")] == [
        ["λ"],
        ["⊗"],
        ["derive"],
        ["protocols"],
    ]


def test_highlighting_keeps_the_text():
    line = 'let q : qbit = H (new 0) in error "x" -- λ'
    pieces = list(roles(line))
    assert "".join(text for _, text in pieces) == line
    assert {("keyword", "let"), ("type", "qbit"), ("builtin", "H"), ("string", '"x"'), ("comment", "-- λ")} <= set(
        pieces
    )


def test_a_redefinition_says_what_keeps_the_old_one():
    say = session("def g q = H q", "def twice q = g (g q)", "def four q = twice (twice q)", "def other q = H q")
    assert "`twice`, `four` still use the old `g`" in say("def g q = S q")
    assert "`four` still uses the old `twice`" in say("def twice q = g (g q)")
    assert say(":equiv twice ; Z").startswith("equivalent")
    assert not any("note" in say(entry) for entry in ("def map = 0", "def other q = other q", "import states") * 2)
    say = session("let n = 3", "let m = n + 1", "def more x = x + n", "data t = A | B", "def first () = A")
    assert "note: `more` still uses the old `n`" in say("let n = 4")
    assert "`first` still uses the old `t`" in say("data t = A | B | C")


def test_reload_forgets_and_rebuilds(tmp_path):
    (path := tmp_path / "f.qlam").write_text("def n = 2 def old = 5 def length = 0")
    say = session(f":load {path}", "def more = n + 1", "def most = more + 1", "def uses_old = old", BELL, "let k = n")
    path.write_text("def n = 10")
    assert {"forgot `length`, `old`, `uses_old`", "rebuilt `more`, `most`"} <= set(say(":reload").splitlines())
    assert say("<most, k, length [0]>") == "<12, 2, 1> : !(int * int * int)"
    assert {refusal(say, name).code for name in ("old", "uses_old")} == {"unknown-name"}
    assert say("a").endswith("|a b⟩ = 1/√2 |00⟩ + 1/√2 |11⟩")
    path.write_text("def n = 20 def old = 6")
    assert say(f":load {path}") and say("<most, uses_old>").startswith("<22, 6>")


def test_reload_keeps_the_order_of_shadowing(tmp_path):
    (path := tmp_path / "f.qlam").write_text("def n = 2")
    say = session(f":load {path}", "def n = 3", "def mine = n", ":reload", "def theirs = n")
    path.write_text("def n = 4")
    assert say(":reload") and say("[mine, theirs, n]").startswith("[3, 4, 4]")


def test_reload_reads_imports_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "mine.qlam").write_text("-- My own.\n\n-- Two.\ndef n = 2")
    say = session("import mine", "claim small = lt n 3")
    assert say(":doc mine") == "module mine. My own.\nn : int\n  Two."
    path.write_text("def n = 4")
    assert "rebuilt `claim small`" in say(":reload") and say(":verify small").startswith("small: fails")


def test_browsing():
    say = session("def seven = 7", "let q = new 0", "let r = H q")
    assert say(":browse") == "seven : int\nr : qbit"
    assert "ghz : !(int -o list qbit)" in say(":browse states") and refusal(say, "ghz").code == "unknown-name"
    assert "The Bell pair" in say(":doc states")
    assert say("import states") == "imported from states: epr, copy, ghz, w" and "epr :" in say(":browse")
    assert refusal(say, ":doc stats").help == "did you mean `states`?"


@pytest.mark.parametrize("word", ["exit", "quit", "quit()"])
def test_plain_words_leave_unless_they_are_defined(word):
    assert cli(stdin=f"2\n{word}\n3").out == "2 : int\n"
    assert cli(stdin=f"def exit () = 5\ndef quit () = 5\n{word}\n3").out.endswith("3 : int\n")


def test_plain_help():
    say = session()
    assert say("help") == say(":help") and say(":help play").startswith(":play Z,X")
    assert say("def help = 4") and say("help") == "4 : int"


def test_a_qubits_name_alone_consumes_nothing():
    say = session(BELL)
    assert say("a") == say("a") == "a : qbit\n|a b⟩ = 1/√2 |00⟩ + 1/√2 |11⟩"
    assert say("meas a") == say("meas b") and refusal(say, "a").code == "consumed"


def test_an_unfinished_entry_never_swallows_a_command():
    assert needs_more("let x = (0") and not needs_more("let x = (0\n:quit")
    assert list(entries(["def f", "  : int = 2", "[1,", ":quit"])) == ["def f\n  : int = 2", "[1,", ":quit"]


def test_exact_shows_the_state_of_qubits():
    say = session()
    assert say(":exact H (new 1)").endswith("|q0⟩ = 1/√2 |0⟩ - 1/√2 |1⟩")
    assert "<1, q0> with probability 0.5 (1/2)\n  |q0⟩ = |1⟩" in say(":exact let b = coin in <b, new b>")


def test_a_quantum_trace_has_only_the_steps_that_touch_the_state():
    text = r"(\f. if meas (f (new 0)) then adj S (new 1) else new 0) (\q. H (id q))"
    tree = cli("trace", "--quantum", "--tree", "--json", "-e", text).json
    assert [(step["rule"], step["parent"]) for step in tree] == [
        *(("start", None), ("new", 0), ("U", 1)),
        *(("meas", 2), ("new", 3)),
        *(("meas", 2), ("new", 5), ("adj", 6)),
    ]
    assert "beta" in session()(f":trace {text}") and "beta" not in session()(f":trace --quantum {text}")


def test_reload_says_which_meaning_a_name_ends_with(tmp_path):
    (path := tmp_path / "my-file.qlam").write_text("def a = 2 def b = 3")
    (other := tmp_path / "other.qlam").write_text("def a = 4")
    say = session(f":load {path}", "def a = 5", "def e = a", "let b = 6")
    answer = say(":reload")
    assert all(part in answer for part in ("place of your `a`", "`e` still uses the old `a`", "your live `b`"))
    assert say(f":load {other}") and say(f":load {path}") and say("[a, b, e]").startswith("[2, 6, 5]")
    assert say(":browse my-file") == "a : int\nb : int"


def test_an_error_in_an_imported_file_stops_a_reload(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "mine.qlam").write_text("def a = 2")
    say = session("import mine", "def u = a")
    assert "note" not in say("import mine")
    path.write_text("def a = (")
    assert refusal(say, ":reload").file == "mine.qlam" and say("u") == "2 : int"


def test_reload_tries_a_file_that_was_refused(tmp_path):
    (path := tmp_path / "f.qlam").write_text("def a = (")
    say = session()
    assert refusal(say, f":load {path}")
    path.write_text("def a = 2")
    assert say(":reload") == "a : int"


def test_an_import_that_drops_a_qubit_says_so():
    assert "qubits that it held are dropped" in session("let w = new 0")("import states")


def test_flags_come_in_any_order_and_a_wrong_one_is_named():
    say = session()
    assert say(":optimise --format=qlam --level 2 T") == say(":optimise --level=2   --format qlam T")
    assert say(":draw --graph --graph H") == say(":draw --graph H")
    assert say(":count --a comment\nH") == say(":count H")
    assert "--expand" in refusal(say, ":count --expnad H").help
    assert "`--format FORMAT`" in refusal(say, ":export --noise 0.1 H").help
    assert refusal(say, ":count --expand=1 H").message == "`--expand` takes no value"
    assert refusal(say, ":count --expand").message == "the command is `:count TERM`"
    assert refusal(say, ":type --tree H").help == "it takes none"
    assert "`:length N`" in refusal(say, ":draw --length 3 map H").help


def test_a_flag_after_the_term_is_a_comment_with_a_warning():
    def advice(entry):
        return [warning.help for warning in Interpreter(Session(Limits())).answer(entry).warnings]

    assert session()(":count CCNOT --expand") == session()(":count CCNOT")
    assert advice(":count CCNOT --expand") == ["write it before the term"]
    assert advice(":shots 10 --seed 3 coin") == ["here that is the command `:seed S`"]
    for harmless in ("CCNOT --remark --expand", "CCNOT -- --expand", '\\q. dump "a --expand b" (CCNOT q)'):
        assert not advice(f":count {harmless}")


def test_a_word_of_the_language_is_explained_and_is_not_a_command():
    assert "needs no colon" in refusal(session(), ":import algorithms").message
    assert "at most once" in session()(":doc qbit")
