"""Other ways to write an expression, and shorter ones that may fit as well.

None of them has to be an identity: each is refitted, and kept only if the posterior rises.
"""
