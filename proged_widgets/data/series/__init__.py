"""Measurements over time, for differential equations. Read `trajectories.py` first."""
