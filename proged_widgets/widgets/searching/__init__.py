"""What the panels that run searches share. Read `base.py` first."""
