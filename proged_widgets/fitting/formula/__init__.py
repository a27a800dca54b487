"""The constants of a typed formula, in NumPy. Read `global_search.py` first."""
