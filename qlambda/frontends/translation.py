"""What a front end makes of a file."""

from collections.abc import Sequence

from attrs import frozen

from qlambda.syntax.declarations import Declaration


@frozen
class Translation:
    declarations: Sequence[Declaration]
    is_core: bool = False
    remarks: tuple[str, ...] = ()
    """What `check` should say in the language's own terms."""
