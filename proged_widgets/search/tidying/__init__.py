"""From a fit to the form that a textbook would print."""
