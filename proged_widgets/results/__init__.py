"""What people get back from a run, made from its snapshot. Read `result.py` first.

A *law* is an Equation or a System. `leaderboard.py` ranks either kind. What is special to formulas
is in `equations.py` and `verdict.py`, and what is special to systems in `differential.py`.
"""
