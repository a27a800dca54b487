"""Units: their text, a table's dimensionless products, and the units of a formula's constants.

Read `unit.py` first.
"""
