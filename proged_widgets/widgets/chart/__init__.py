"""The CKY chart of a sentence. Start with panel.py."""
