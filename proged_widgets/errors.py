"""The one exception that the package raises for input that it refuses."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""

    def _render_traceback_(self) -> list[str]:
        """What IPython shows in place of a traceback, since the fault is not in the library."""
        return [f"InputError: {self}"]
