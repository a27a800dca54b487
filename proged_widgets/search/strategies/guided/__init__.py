"""Guided search. Read strategy.py first, and then proposers.py, which lists every device.
`team.py` chooses the searches for a mixture, and for a grammar that does not nest freely.

Some words have one meaning here:

- A *chain* changes one formula step by step, on a few rows. Each step is a *proposal*, and counts
  as one sample of the run.
- A *draft* is an equation that has been fitted to all ranked rows, but may not be tidy yet.
- A *link* is a function of the target, such as 1/y, that is modelled in place of the target.
- A *proposer* finds equations in another way than the chains. A *detour* is a slow proposer.
- A *nat* is a unit of minus the natural logarithm of a probability. Costs are in nats.

The named numbers at the top of each file are choices made while the search was developed on the
suites of docs/benchmarks.md, unless a comment gives another source. Do not take them for optimal.
"""
