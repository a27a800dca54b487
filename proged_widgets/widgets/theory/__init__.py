"""TheoryPanel and its views."""
