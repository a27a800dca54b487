"""Guided search: chains, and the plans that start them. Read `strategy.py` first."""
