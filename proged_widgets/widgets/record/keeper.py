"""A panel's record: a further output of its cell, which the live panel's style sheet hides.

The widget's own output cannot hold it, since updating that would draw the panel anew.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from html import escape
from typing import Any

from IPython.display import display

_QUIET, _LONGEST_WAIT = 1.0, 5.0  # seconds without a change, and since the first, until an update
_NO_MATH = "tex2jax_ignore mathjax_ignore"
_WIDGET = "application/vnd.jupyter.widget-view+json"
# A reopened notebook has no widget to draw. A new one draws it within the animation's delay.
_STYLE = """<style>
.jp-OutputArea:has(.pw-record) .jp-OutputArea-output.lm-Panel:not(:has(*)) { font-size: 0; }
.lm-Widget > .pw-record { animation: pw-unseen 2s; }
@keyframes pw-unseen { from, to { height: 0; overflow: hidden; } }
.pw-record code.pw-plain { background: none; font: 1.1em serif; }
</style>"""


def as_text(text: str, tag: str = "p") -> str:
    """An element whose text stays text, for MathJax too; nothing if there is none."""
    return text and f'<{tag} class="{_NO_MATH}">{escape(text)}</{tag}>'


def hiding(model_id: str) -> str:
    """The rule by which a live panel hides its own record."""
    return f".pw-record-{model_id} {{ display: none; }}"


class Keeper:
    """Shows a widget, and after it `make()`, an HTML and a plain text, which it keeps current."""

    def __init__(self, shell: Any, model_id: str, make: Callable[[], tuple[str, str]]) -> None:
        self._shell = shell
        self._id = model_id
        self._make = make
        self._sent: dict[str, str] = {}
        self._first_change: float | None = None
        self._last_change = 0.0
        shell.events.register("post_run_cell", self.flush)  # nbconvert waits for no timer

    def show(self) -> None:
        """Display the widget and its record."""
        view = {"version_major": 2, "version_minor": 0, "model_id": self._id}
        display({"text/plain": "", "text/html": "", _WIDGET: view}, raw=True)
        display(
            {"text/plain": "", "text/html": _STYLE}, raw=True
        )  # apart, since it is slow to redo
        self._send(self._bundle(), update=False)

    def note_change(self, _: object = None) -> None:
        """Update the record soon, on the kernel's own thread."""
        self._last_change = time.monotonic()
        if self._first_change is None:
            self._first_change = self._last_change
            self._shell.kernel.io_loop.add_callback(self._wait)

    def flush(self, _: object = None) -> None:
        """Update the record now, if anything has changed."""
        if self._first_change is not None:
            self._first_change = None
            if (bundle := self._bundle()) != self._sent:
                self._send(bundle, update=True)

    def close(self) -> None:
        """Leave the record as the widget now stands."""
        self.flush()
        self._shell.events.unregister("post_run_cell", self.flush)

    def _wait(self) -> None:
        if (first := self._first_change) is None:
            return
        due = min(self._last_change + _QUIET, first + _LONGEST_WAIT) - time.monotonic()
        if due > 0:
            self._shell.kernel.io_loop.call_later(due, self._wait)
        else:
            self.flush()

    def _bundle(self) -> dict[str, str]:
        html, text = self._make()
        html = f'<div class="pw-record pw-record-{self._id} {_NO_MATH}">{html}</div>'
        return {"text/html": html, "text/plain": text}

    def _send(self, bundle: dict[str, str], update: bool) -> None:
        """The metadata lets the Lab's extension find the output after the page was reloaded."""
        self._sent, marks = bundle, {"proged-widgets": self._id}
        display(bundle, raw=True, metadata=marks, display_id=f"pw-{self._id}", update=update)
