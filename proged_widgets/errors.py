"""The one exception that the package raises for input that it refuses."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""
