"""DerivationStepper and its parts."""
