"""Counts of trees, coverage, and whether derivations end. Read `counting.py` first."""
