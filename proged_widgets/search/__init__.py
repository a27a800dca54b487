"""Strategies, constant fitting, the run and its result."""
