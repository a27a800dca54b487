"""Rules, and all that follows from them. Read `rules.py`, then the front in `grammar.py`."""
