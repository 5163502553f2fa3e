"""Sets of small numbers, and vectors over GF(2), as the bits of an int."""

import re

_FEW = 8
"""Up to this many bits are cleared one by one. That copies the mask each time, so more are found in its digits."""


def ones(mask: int) -> list[int]:
    """List the indices of the bits that are set, in increasing order."""
    if mask.bit_count() > _FEW:
        return [match.start() for match in re.finditer("1", bin(mask)[:1:-1])]
    indices = []
    while mask:
        indices.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return indices
