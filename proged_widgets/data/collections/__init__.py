"""The examples, and the suites of known laws. Read `problems.py` first."""
