"""The shape of the package. import-linter holds the order of the folders."""

import ast
from graphlib import TopologicalSorter

from tests.support import ROOT

FILES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "qlambda").rglob("*.py")}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{name.name}" for name in node.names))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value  # For `import_module`.


def test_no_files_import_each_other():
    imports = {name: FILES.keys() & imported_by(path) for name, path in FILES.items()}
    assert "qlambda.walks.exact" in imports["qlambda.api.runs"]
    assert set(TopologicalSorter(imports).static_order()) == set(FILES)


def test_the_tests_mirror_the_folders():
    def folders(root):
        return {path.parent.relative_to(root) for path in root.glob("*/__init__.py")}

    assert folders(ROOT / "tests") == folders(ROOT / "qlambda")
