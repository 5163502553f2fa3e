"""The resource counts of a circuit, as a table and as JSON."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from attrs import asdict

if TYPE_CHECKING:
    from qlambda.circuits.counting import DefinitionCount, PhysicalResources, Resources

_TIME_UNITS = (
    *(("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60)),
    *(("seconds", 1), ("milliseconds", 1e-3), ("microseconds", 1e-6)),
)


def _costs(resources: "Resources") -> dict[str, int | None]:
    names = ("toffoli", "t_count", "rotations", "two_qubit") if resources.is_expanded else ()
    return {name: getattr(resources, name) for name in names}


def _named(resources: "Resources") -> dict[str, int | None]:
    """Return the rows of the table by their labels. None stands for a count without a bound."""
    gates = list(resources.gates.values())
    total = None if None in gates else sum(filter(None, gates))
    numbers = {"qubits": resources.qubits, "depth": resources.depth, "measurements": resources.measurements}
    return (
        numbers
        | _costs(resources)
        | {"gates": total}
        | {f"  {name}": number for name, number in sorted(resources.gates.items())}
    )


def resource_lines(resources: "Resources") -> list[str]:
    """Return the table of counts, with a remark if a loop leaves some without a bound."""
    numbers, seen = _named(resources), resources.at_least and _named(resources.at_least)
    bounds = _named(resources.at_most) if resources.at_most else {}

    def shown(name: str) -> str:
        if numbers[name] is not None:
            return f"{numbers[name]:,}"
        if bounds.get(name) is not None:
            return f"at most {bounds[name]:,}"
        return f"at least {seen.get(name, 0):,}" if seen else "unbounded"

    remark = "a loop on a measurement leaves some of these unbounded"
    if seen:
        remark = "a loop on a measurement could not be followed to its end, so these may be unbounded"
    width = max(map(len, numbers))
    lines = [f"{name:<{width}}  {shown(name)}" for name in numbers]
    if None in (bounds or numbers).values():
        lines.append(remark)
    if resources.by_definition:
        lines += ["", *_profile_lines(resources.by_definition)]
    if resources.physical:
        lines += ["", *_physical_lines(resources.physical)]
    return lines


def _profile_lines(profile: dict[str, "DefinitionCount"]) -> list[str]:
    """Return a table with a row for each definition."""

    def cells(count: "DefinitionCount") -> dict[str, int | None]:
        others = {name: count.total[name] for name in ("measurements", "toffoli", "t_count") if name in count.total}
        return {"calls": count.calls, "gates": count.total["gates"], "own gates": count.own["gates"]} | others

    def shown(number: int | None, bound: int | None) -> str:
        if number is not None:
            return f"{number:,}"
        return "unbounded" if bound is None else f"at most {bound:,}"

    rows = [["definition", *cells(next(iter(profile.values())))]]
    for name, count in profile.items():
        rows.append([name, *map(shown, cells(count).values(), cells(count.at_most or count).values())])
    return _table(rows)


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lay out rows that have a name, which goes to the left, and then numbers, which go to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, numbers, widths)]) for name, *numbers in rows]


def _physical_lines(physical: "PhysicalResources") -> list[str]:
    unit, length = next((entry for entry in _TIME_UNITS if physical.seconds >= entry[1]), _TIME_UNITS[-1])
    return [
        f"physical qubits  {physical.qubits:,}",
        f"code distance    {physical.code_distance}",
        f"run time         {physical.seconds / length:,.1f} {unit}",
        f"hardware model   {physical.hardware}, with the {physical.code.replace('_', ' ')}",
        f"error budget     {physical.error_budget}",
    ]


def comparison_lines(before: "Resources", after: "Resources") -> list[str]:
    """Return the table of two expanded counts side by side, without the rows for single gates."""
    columns = _named(before), _named(after)
    rows = [("", "before", "after")] + [
        (name, *("unbounded" if column[name] is None else f"{column[name]:,}" for column in columns))
        for name in columns[0]
        if not name.startswith(" ")
    ]
    return _table(rows)


def _numbers_json(resources: "Resources") -> dict[str, Any]:
    return {name: getattr(resources, name) for name in ("qubits", "depth", "gates", "measurements")}


def resources_json(resources: "Resources") -> dict[str, Any]:
    """Return the counts as JSON. The keys of the parts that a count does not have are left out."""
    report = (
        _numbers_json(resources) | _costs(resources) | {"unbounded": (resources.at_most or resources).depth is None}
    )
    if resources.at_least:
        report["at_least"] = _numbers_json(resources.at_least)
    if resources.at_most:
        report["at_most"] = _numbers_json(resources.at_most) | _costs(resources.at_most)
    if resources.by_definition is not None:
        report["by_definition"] = {
            name: asdict(count, filter=lambda field, value: field.name != "at_most" or value is not None)
            for name, count in resources.by_definition.items()
        }
    if resources.physical:
        report["physical"] = asdict(resources.physical)
    return report
