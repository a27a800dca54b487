"""Expression trees, formula text, canonical form, SymPy and LaTeX."""
