"""PriorExplorer and its views."""
