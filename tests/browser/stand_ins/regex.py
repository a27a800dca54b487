"""Stands in for `regex` in the test of the site. NLTK imports it, and its grammars never use it."""


def compile(pattern, flags=0):
    return None


VERBOSE = UNICODE = I = 0  # noqa: E741
