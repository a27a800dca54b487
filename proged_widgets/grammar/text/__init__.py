"""Grammars as text, as NLTK's types and as files. Read `notation.py` first."""
