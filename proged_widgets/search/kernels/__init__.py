"""The compiled inner loop. Nothing in here allocates, recurses or holds the GIL."""
