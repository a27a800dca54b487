"""Grammars as text, as NLTK's types and as files. Read `notation.py` first.

`reader.py` reads NLTK's syntax, into which `dialects.py` puts a course's.
"""
