"""Files and pasted text, read as tables. Read `files.py` first."""
