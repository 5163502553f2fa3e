"""What every stage shares: source text, diagnostics, limits and the trampoline."""
