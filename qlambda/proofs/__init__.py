"""Proofs without matrices: recorded circuits as path sums, which rules reduce."""
