"""The paper's analyses and the benchmarks, as functions that return tables."""
