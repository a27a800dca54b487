"""Rule probabilities estimated from examples. Read `estimation.py` first."""
