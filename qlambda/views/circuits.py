"""Drawing a circuit."""

from qlambda.circuits.statements import Circuit
from qlambda.circuits.subjects import require_whole
from qlambda.views.circuit_layout import lay_out
from qlambda.views.circuit_svg import circuit_svg
from qlambda.views.circuit_text import circuit_lines
from qlambda.views.numbers import UNICODE, notation_of
from qlambda.views.style import Style


def drawn(circuit: Circuit, style: Style | None) -> str:
    """Text in this style, or without one an SVG picture."""
    require_whole(circuit)
    if style is None:
        return circuit_svg(lay_out(circuit, UNICODE))
    return "\n".join(circuit_lines(lay_out(circuit, notation_of(style)), style))
