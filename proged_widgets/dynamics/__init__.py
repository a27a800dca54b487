"""Differential equations. Read `strategy.py` first: it proposes systems, and simulates them."""
