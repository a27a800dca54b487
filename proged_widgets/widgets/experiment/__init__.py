"""ExperimentPanel and its views."""
