"""A system of rates fitted to trajectories by simulating it. Read `shooting.py` first."""
