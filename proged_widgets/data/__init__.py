"""From a table to a target and its inputs. Read `dataset.py` first."""
