"""Results as text, JSON, LaTeX and SVG. Nothing here prints or computes a result."""
