"""Quantum calculus patterns: processes joined by general measurements."""
