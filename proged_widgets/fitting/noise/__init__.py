"""What scatters measurements about a law, and how that is inferred. Read `model.py` first."""
