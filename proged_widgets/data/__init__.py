"""From a table to the data of a search. Read `dataset.py` first.

`trajectories.py` does the same for measurements over time, and `measurements.py` has what the two
share.
"""
