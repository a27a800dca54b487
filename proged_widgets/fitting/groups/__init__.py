"""One law for several groups, each constant shared or a group's own. Read `sharing.py` first."""
