"""Between formulas and a grammar's sentences. Read `spelling.py` first."""
