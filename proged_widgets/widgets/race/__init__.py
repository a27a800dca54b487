"""RacePanel and its lanes."""
