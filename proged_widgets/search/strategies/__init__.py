"""Strategies only propose candidates; the rest is shared. Read `monte_carlo.py` first."""
