"""The parts that the discovery panel and the race share. Read `state.py` first."""
