"""Grammars as HTML and trees as SVG. Read `tables.py` first."""
