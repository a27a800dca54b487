"""The measurements behind docs/benchmarks.md. Read recovery.py first: it says what counts."""
