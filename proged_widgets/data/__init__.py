"""Datasets: table reading, the Feynman problems and the examples."""
