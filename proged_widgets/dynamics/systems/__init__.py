"""A system as people type it and get it back. Read `system.py` first."""
