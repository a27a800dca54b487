"""RacePanel. It is all in `panel.py`, which builds on `widgets/searching/`."""
