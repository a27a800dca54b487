"""What people get back from a run, made from its snapshot. Read `result.py` first."""
