"""The Feynman Symbolic Regression Database of Udrescu and Tegmark: see feynman.txt."""

from proged_widgets.data.collections.problems import read_suite

FEYNMAN = read_suite("feynman.txt")
