"""The command line and the REPL. Nothing outside this package prints."""
