"""The result of a search for differential equations. Read `result.py` first."""
