"""A run as a versioned file."""
