"""`qlambda lsp`: the checker, as a language server."""
