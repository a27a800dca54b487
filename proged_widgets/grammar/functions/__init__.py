"""The probability of a function, summed over its spellings. Read `inside.py` first.

`probability.py` is the front. `terms.py` says when two formulas are one function, and `splits.py`
lists the ways to write one. `phrases.py` says what each rule of a grammar computes, after
`untangling.py` has rewritten some.
"""
