"""PriorExplorer and its views. Read `panel.py` first."""
