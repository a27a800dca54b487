"""Sums of products of powers, by stepwise regression. Start with sums.py."""
