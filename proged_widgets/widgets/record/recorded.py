"""A box that leaves a record in the notebook when it is displayed."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets as w
from IPython import get_ipython

from proged_widgets.widgets.parts import nested
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.record.keeper import Keeper, as_text
from proged_widgets.widgets.record.picture import picture


class Recorded(w.VBox):
    """A subclass gives its settings (`_call`), and may choose its `_exhibits`."""

    _keeper: Keeper | None = None

    def _leave_record(self) -> None:
        """Bring the record up to date for the last time."""
        keeper = self._keeper
        self._keeper = None
        if keeper:
            self.unobserve(keeper.note_change)
            keeper.close()

    def _ipython_display_(self, **_: object) -> None:
        """Show the panel, and leave its record in the notebook."""
        if not hasattr(shell := get_ipython(), "kernel"):
            print(self._record()[1])
            return
        if self._keeper is None:
            self._keeper = Keeper(shell, self.model_id, self._record)
            self._report_changes(self._keeper.note_change)
        self._keeper.show()

    def _report_changes(self, note_change: Callable) -> None:
        """Have everything that alters the record call `note_change`."""
        self.observe(note_change)

    def _call(self) -> str:
        """The settings on one line."""
        raise NotImplementedError

    def _record(self) -> tuple[str, str]:
        """The settings and exhibits as HTML, and the settings alone as plain text."""
        note = "<p><em>As this panel last stood. Run its cell to bring it to life.</em></p>"
        return note + as_text(self._call(), "pre") + "".join(self._exhibits()), self._call()

    def _exhibits(self) -> list[str]:
        """The HTML of what the record shows: by default the first plot in sight, or the tables."""
        shown = list(nested(self, visible=True))
        if plot := next((one for one in shown if isinstance(one, Plot)), None):
            return [picture(plot), f"<p>{plot.sentence.value}</p>"]
        return [one.value for one in shown if isinstance(one, w.HTML) and "<table" in one.value]
