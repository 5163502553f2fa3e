"""Recursion that does not use Python's stack.

A recursive pass is written as a generator that says `result = yield self.visit(child)` where it would
have said `result = self.visit(child)`. `run` keeps the suspended callers in a list, so the depth of a
term is bounded by memory and the interpreter's recursion limit stays as it is.
"""

from collections.abc import Generator, Iterable
from types import GeneratorType
from typing import Any, TypeAlias, TypeVar, overload

T = TypeVar("T")

Recursion: TypeAlias = Generator[Any, Any, T]


@overload
def run(start: Recursion[T]) -> T: ...
@overload
def run(start: Recursion[T] | T) -> T: ...
def run(start: Any) -> Any:
    """Finish a recursion. A yielded value that is no generator is a finished result: a leaf."""
    if not isinstance(start, GeneratorType):
        return start
    callers: list[Any] = []
    current: Any = start
    result: Any = None
    while True:
        try:
            result = current.send(result)
        except StopIteration as finished:
            result = finished.value
            if not callers:
                return result
            current = callers.pop()
        else:
            if type(result) is GeneratorType:
                callers.append(current)
                current, result = result, None


def each(calls: Iterable[Recursion[T] | T]) -> Recursion[list[T]]:
    """The results of several recursive calls, in order."""
    results = []
    for call in calls:
        results.append((yield call))
    return results
