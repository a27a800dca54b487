"""The shared prior, common parts, and a folder for each panel. Read `state.py` and then `panel.py`
first.
"""
