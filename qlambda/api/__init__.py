"""`Module`, `Term`, their results and the session of a REPL: the one door for Python, the console and notebooks."""
