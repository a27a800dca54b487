"""Rates that are worth simulating. Read `response.py` first, and then `subsets.py`."""
