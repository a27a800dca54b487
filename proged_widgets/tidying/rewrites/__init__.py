"""Other ways to write an expression, and shorter ones that may fit as well. Read `parts.py` first.

A rewrite takes one node and yields expressions that could replace it. None has to be an identity:
each is fitted again, and is kept only if it fits.
"""
