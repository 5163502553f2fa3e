"""The choice between counting a program from summaries and unrolling it."""

from collections.abc import Callable

from qlambda.base.diagnostics import QLambdaError, error, is_limit
from qlambda.base.limits import Limits
from qlambda.circuits.circuit_types import has_exportable_type, initial_state
from qlambda.circuits.counting import DefinitionCount, Resources
from qlambda.circuits.summaries.meter import NoSummary
from qlambda.circuits.summaries.programs import profile, summarised
from qlambda.denotation.instances import Instance


def resources_of(
    instance: Instance, limits: Limits, length: int | None, expand: bool, unrolled: Callable[[], Resources]
) -> Resources:
    """Count from summaries, unless they fail or `unrolled` is cheap. That gives the exact depth, and reports errors."""
    machine, inputs, _ = initial_state(instance, limits, length)
    try:
        resources, is_cheap_to_unroll = summarised(machine, inputs, expand, has_exportable_type(instance))
    except (NoSummary, QLambdaError):
        return unrolled()
    if not is_cheap_to_unroll:
        return resources
    try:
        return unrolled()
    except QLambdaError as failure:
        if is_limit(failure.diagnostics[0]):
            return resources
        raise


def profile_of(instance: Instance, limits: Limits, length: int | None, expand: bool) -> dict[str, DefinitionCount]:
    machine, inputs, span = initial_state(instance, limits, length)
    try:
        return profile(machine, inputs, expand)
    except NoSummary as obstacle:
        message = f"this cannot be counted by definition, because {obstacle}"
        raise error("no-circuit", message, span, help="`count` alone gives the totals") from None
