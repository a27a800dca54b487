"""RacePanel and its lanes. Read `panel.py` first."""
