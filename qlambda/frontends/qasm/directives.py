"""Two comments that `export` writes and importing reads, so that a round trip gives the same map.

Without them, scratch registers would be part of the value, and a function's inputs would start as 0.
"""

TAKES = "// qlambda takes:"
RETURNS = "// qlambda returns:"
