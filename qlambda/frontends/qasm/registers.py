"""The bits of a declared register, read on demand.

Its number is a tree of sums, and each is remembered until one of its bits is set. So a test on a wide register costs
little more than one on a narrow one.
"""

from collections.abc import Sequence
from typing import Any

from qlambda.frontends.qasm.flow import Flow
from qlambda.frontends.qasm.numbers import Core
from qlambda.syntax.types import INT

NARROW = 8


class Register(Sequence[Core]):
    def __init__(self, flow: Flow, names: Sequence[str]) -> None:
        self.flow = flow
        self.names = names

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, index: Any) -> Any:
        names = self.names[index]
        return list(map(self.flow.read, names)) if isinstance(index, slice) else self.flow.read(names)

    def number(self, start: int, stop: int) -> Core:
        flow, key = self.flow, (self.names[start], stop)
        if flow.known.get(key) is None:
            if key not in flow.dependents.get(self.names[start], ()):
                for name in self.names[start:stop]:
                    flow.dependents.setdefault(name, set()).add(key)
            if stop - start <= NARROW:
                total = flow.from_digits(self[start:stop])
            else:
                middle = (start + stop) // 2
                high = flow.operate("*", self.number(middle, stop), 2 ** (middle - start))
                total = flow.operate("+", high, self.number(start, middle))
            flow.learn(key, flow.shared(total, INT))
        found: Core = flow.known[key]
        return found
