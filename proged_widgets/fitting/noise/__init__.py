"""What scatters measurements about a law, and how that is inferred. Read `kinds.py` first."""
