"""Expressions as text, Python, LaTeX and SymPy. Read `printing.py` first."""
