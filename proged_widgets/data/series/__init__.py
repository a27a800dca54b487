# SHIM
"""Old import paths."""
