"""The second suite: laws of chemistry, biology, engineering and economics. See laws.txt."""

from proged_widgets.data.collections.problems import read_suite

LAWS = read_suite("laws.txt")
