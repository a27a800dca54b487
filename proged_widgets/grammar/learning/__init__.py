"""Rule probabilities estimated from examples. Read `training.py` first."""
