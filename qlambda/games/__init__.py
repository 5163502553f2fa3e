"""Delbecque's game semantics: a term is a strategy for answering questions about its qubits."""
