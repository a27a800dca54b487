"""How a formula's constants are fitted, and how it is scored.

Read `likelihood.py` first, then `solver.py` and `noise/kinds.py`.
"""
