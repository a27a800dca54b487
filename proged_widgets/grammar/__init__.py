"""Rules, their text form, presets, sampling, parsing, counting, coverage and learning."""
