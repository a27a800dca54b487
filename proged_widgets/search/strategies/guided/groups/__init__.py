"""Guided search in dimensionless groups. Start with reduction.py."""
