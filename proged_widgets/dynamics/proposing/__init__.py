"""Rates that are worth simulating. Read `rates.py` first, and then `response.py`."""
