"""The compiled inner loop, and the only folder that imports numba. Read `screen.py` first.

No kernel allocates, recurses or holds the GIL.
"""
