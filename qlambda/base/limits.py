"""How large a program may be, and how much a run may spend."""

import os
from collections.abc import Callable
from functools import cache

from attrs import field, frozen

from qlambda.base.diagnostics import error

MAX_SOURCE_BYTES = 16 * 2**20
MAX_NESTING = 10_000
MAX_TYPE_NODES = 1_000_000
MAX_DIGITS = 4_000  # Below the 4,300 at which Python refuses to print an int.
NUMBER_LIMITS = f"an int has at most {MAX_DIGITS:,} digits, and a real is below 1.8e308"
DEFAULT_MAX_STEPS = 50_000_000
DEFAULT_TOLERANCE = 1e-12

_CONTAINER_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def default_max_memory() -> int:
    """Half of the least of the machine's memory, the container's and the process's."""
    sizes = []
    if os.name == "posix":
        import resource

        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        sizes.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _CONTAINER_LIMIT_FILES:
        try:
            with open(path, encoding="ascii") as file:
                sizes.append(int(file.read()))
        except (OSError, ValueError):  # No container, or "max".
            continue
    return min((size for size in sizes if size > 0), default=8 * 2**30) // 2


def format_bytes(size: int) -> str:
    if size >= 2**70:
        return f"2^{size.bit_length() - 1} bytes"
    units = ("bytes", "KB", "MB", "GB", "TB", "PB", "EB")
    scale = max(size.bit_length() - 1, 0) // 10
    return f"{size / 1024**scale:.4g} {units[scale]}"


class Observer:
    """Hears how long work is going. The console overrides it; the library stays silent."""

    def progress(self, describe: Callable[[], str]) -> None:
        """Called often, so the text is made only if it is wanted."""

    def advise(self, advice: str) -> None:
        """Something that the user could change to make this run faster."""


@frozen
class Limits:
    max_steps: int = DEFAULT_MAX_STEPS
    max_memory: int = field(factory=default_max_memory)
    observer: Observer = field(factory=Observer)

    def reserve(self, size: int, purpose: str) -> None:
        """Fail before `size` bytes are allocated, if they are more than the run may use."""
        if size > self.max_memory:
            raise error(
                "memory-limit",
                f"{purpose} needs {format_bytes(size)}, and the limit is {format_bytes(self.max_memory)}",
                help="raise the limit with --max-memory, or use fewer qubits at a time",
            )
