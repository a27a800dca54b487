"""Units: their text, the dimensionless groups of a table, and what a formula's constants carry.

Start with unit.py.
"""
