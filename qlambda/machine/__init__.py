"""The paper's machine `[Q, L, M]`: Table 1, and no more."""
