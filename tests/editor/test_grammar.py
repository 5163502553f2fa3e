import json
import re
import runpy

from qlambda import __version__
from qlambda.console.highlighting import roles
from tests.support import ROOT

FOLDER = ROOT / "editors/vscode"
ROLES = {"comment": "comment", "string": "string", "constant.numeric": "number", "support.type": "type"}


def test_the_grammar_has_not_drifted():
    written = runpy.run_path(str(FOLDER / "grammar.py"))["grammar"]()
    assert (FOLDER / "qlambda.tmLanguage.json").read_text("utf-8") == written, "run python editors/vscode/grammar.py"
    assert json.loads((FOLDER / "package.json").read_text("utf-8"))["version"] == __version__


def test_the_grammar_finds_the_literals_that_the_lexer_finds():
    patterns = json.loads((FOLDER / "qlambda.tmLanguage.json").read_text("utf-8"))["patterns"]
    scanner = re.compile("|".join(f"(?P<p{index}>{each['match']})" for index, each in enumerate(patterns)))
    lines = [line for path in ROOT.glob("stdlib/*.qlam") for line in path.read_text("utf-8").splitlines()]
    for line in [*lines, "λx1'. (x1' : 'a ⊗ ⊤) 1e-3 qbits λbit \"--\" -- 2"]:
        scoped = [(patterns[int(found.lastgroup[1:])].get("name", ""), found[0]) for found in scanner.finditer(line)]
        literals = [(role, text) for name, text in scoped for scope, role in ROLES.items() if name.startswith(scope)]
        assert literals == [(role, text) for role, text in roles(line) if role in ROLES.values()]
