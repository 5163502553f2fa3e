"""The prelude is checked a definition at a time, and must come to the same as any other file."""

from qlambda.checker.checking import CONSTANTS
from qlambda.checker.scope import Scope
from qlambda.modules.library import library_source
from qlambda.modules.loader import Loader
from qlambda.modules.prelude import base_scope


def test_each_definition_is_as_in_the_whole_file():
    whole = Loader().load(library_source("prelude"), None, Scope(dict(CONSTANTS)))
    names, waiting = [each.name for each in whole.definitions], base_scope().definitions
    assert not whole.diagnostics and list(waiting) == [*CONSTANTS, *names]
    assert [(str(waiting[name].type), waiting[name].doc) for name in names] == [
        (str(d.type), d.doc) for d in whole.definitions
    ]
