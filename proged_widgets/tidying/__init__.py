"""From a fit to the form that a textbook would print. Read `tidy.py` first."""
