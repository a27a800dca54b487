"""A system of rates fitted to trajectories by simulating it. Read `record.py` first, which defines
the terms, and then `shooting.py`."""
