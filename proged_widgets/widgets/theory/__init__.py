"""TheoryPanel and its views. Read `panel.py` first."""
