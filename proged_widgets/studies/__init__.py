"""The paper's analyses and the benchmarks, as tables. Read `theory.py` first."""
