"""Files as modules: imports, the standard library, and linking."""
