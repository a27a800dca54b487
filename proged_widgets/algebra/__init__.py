"""Expression trees, formula text, the canonical form, SymPy and LaTeX. Read `tree.py` first."""
