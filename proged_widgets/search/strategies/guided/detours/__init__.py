"""Ways round a law that the chains do not find: smaller tables, and exact linear solves.

Start with inner.py.
"""
