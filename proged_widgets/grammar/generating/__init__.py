"""From a grammar to trees. Read `generate_sample.py` first: the paper's Algorithm 1."""
