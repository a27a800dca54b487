"""The inner loop of guided search. Read `chain.py` first."""
