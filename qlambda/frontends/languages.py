"""Which front end reads a file. Each one is loaded only when it is needed."""

import os
from importlib import import_module

from attrs import evolve

from qlambda.base.diagnostics import QLambdaError
from qlambda.base.source import Source
from qlambda.frontends.translation import Translation
from qlambda.syntax.declarations import Broken, Def
from qlambda.syntax.parser import parse_program
from qlambda.syntax.substitution import unshared

FRONT_ENDS = {
    ".qasm": "qlambda.frontends.qasm.program",
    ".qpl": "qlambda.frontends.flow_charts.program",
    ".mc": "qlambda.frontends.mcdata.program",
    ".qcp": "qlambda.frontends.processes.program",
}
SUFFIXES = (".qlam", *FRONT_ENDS)


def suffix_of(source: Source) -> str:
    return os.path.splitext(source.name)[1].lower()


def translate(source: Source) -> Translation:
    if suffix_of(source) not in FRONT_ENDS:
        return Translation(parse_program(source), is_core=True)
    try:
        translation: Translation = import_module(FRONT_ENDS[suffix_of(source)]).translate(source)
    except QLambdaError as failure:
        return Translation([Broken("", (), failure.diagnostics)])
    own = translation.declarations
    return evolve(
        translation,
        declarations=[evolve(d, bodies=tuple(map(unshared, d.bodies))) if isinstance(d, Def) else d for d in own],
    )
