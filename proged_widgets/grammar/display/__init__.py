"""Grammars, trees and formulas as HTML and SVG. Read `notebook.py` first."""
