"""Constants, errors and the score of an equation. Read `likelihood.py` first."""
