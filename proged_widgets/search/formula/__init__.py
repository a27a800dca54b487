"""A user's own formula: read, started and fitted without the compiler."""
