"""The run and its strategies. Read `mc_gbed.py` first: the paper's Algorithm 2. Then `run.py`."""
