"""A run as a versioned file. Read `run.py` first."""
