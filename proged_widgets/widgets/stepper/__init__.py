"""DerivationStepper and its parts. Read `panel.py` first."""
