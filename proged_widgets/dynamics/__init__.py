"""Differential equations. Read `strategy.py` first: it proposes what `fitter.py` fits."""
