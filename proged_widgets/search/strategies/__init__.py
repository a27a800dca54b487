"""Strategies only propose candidates, and the rest of a run is shared.

Read `catalogue.py`, which lists them, and then `monte_carlo.py`.
"""
