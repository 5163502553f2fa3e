"""The graph of checked definitions, in which each has an edge to those that it mentions."""

from collections.abc import Callable, Iterable

from qlambda.checker.definitions import Definition

Predicate = Callable[[Definition], bool]


def mentioned_by(definition: Definition) -> list[Definition]:
    """List the definitions that a body mentions. A recursive one counts as mentioning its whole group."""
    if definition.body is None:
        return []
    analysis = definition.analysis
    mentioned = [*(analysis.group if analysis.recursive else ()), *(used for used, _ in analysis.uses.values())]
    return list(dict.fromkeys(mentioned))


def reachable(roots: Iterable[Definition], edges: Callable[[Definition], Iterable[Definition]]) -> list[Definition]:
    """List the roots and all that `edges` leads to from them, breadth first."""
    found = list(dict.fromkeys(roots))
    seen = set(found)
    for definition in found:
        for neighbour in edges(definition):
            if neighbour not in seen:
                seen.add(neighbour)
                found.append(neighbour)
    return found


def dependencies(roots: Iterable[Definition], is_followed: Predicate) -> list[Definition]:
    """List the roots and all that they use, directly or not. Only the bodies that are `is_followed` are read."""
    return reachable(roots, lambda definition: mentioned_by(definition) if is_followed(definition) else ())


def users_of(is_wanted: Predicate, roots: Iterable[Definition], is_followed: Predicate) -> list[Definition]:
    """List those `dependencies` of the roots that use a wanted definition, directly or not."""
    users: dict[Definition, list[Definition]] = {each: [] for each in dependencies(roots, is_followed)}
    for user in filter(is_followed, users):
        for used in mentioned_by(user):
            users[used].append(user)
    return reachable((user for used in filter(is_wanted, users) for user in users[used]), users.__getitem__)
