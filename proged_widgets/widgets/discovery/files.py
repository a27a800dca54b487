"""The controls that save a run, load one, and export what it found."""

from __future__ import annotations

from collections.abc import Generator
from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.errors import InputError
from proged_widgets.widgets.discovery.state import DiscoveryState
from proged_widgets.widgets.files import FileBox, Upload
from proged_widgets.widgets.parts import Message, download_link, note, row
from proged_widgets.widgets.runner import Runner

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.result import Result

_LARGEST_DOWNLOAD = 20_000_000  # characters; a link holds its whole file


def _links(result: Result, order: str, equation: Equation | None) -> Generator[str, None, None]:
    """The HTML of the downloads, as far as they are ready, the quick ones first."""
    links = [download_link("Leaderboard as LaTeX", "leaderboard.tex", result.to_latex(by=order))]
    if equation is not None:
        links.append(download_link("Equation as Python", "equation.py", equation.to_python()))
    yield " ".join(links)
    table = result.to_csv(by=order).encode("utf-8-sig")  # the mark tells Excel the encoding
    links.append(download_link("Leaderboard as CSV", "leaderboard.csv", table))
    yield " ".join(links)
    run = result.internal.to_json()
    too_large = "The run is too large for a link: save it, and download it from the file browser."
    small = len(run) <= _LARGEST_DOWNLOAD
    yield " ".join(
        [*links, download_link("The whole run", "run.json", run) if small else too_large]
    )


class FilePage(w.VBox):
    """Save and load beside the notebook, or download and upload, which needs no writable folder."""

    def __init__(self, panel: DiscoveryState) -> None:
        self._panel = panel
        self.message = Message()
        self._offered: tuple[object, ...] = ()
        self.runner = Runner(self._offer, self._ended)
        self.file = FileBox("run.json", self._save, self._load, self.message)
        self.upload = Upload("Upload a run", ".json", self._receive, self.message)
        self.downloads = w.HTML()
        self._about = note()
        controls = row(self.file, self.upload)
        super().__init__([controls, self.message, self.downloads, self._about])

    def update(self) -> None:
        """Make the download links, in the background, for a search that is at rest."""
        panel = self._panel
        if panel.result is None or panel.status == "running":
            self.runner.stop()
            self._offered = ()
            self.downloads.value = ""
            self._about.value = "Downloads appear here once a search has paused or ended."
        elif (offered := (panel.result, panel.order, panel._shown_equation())) != self._offered:
            self._offered = offered
            self.downloads.value = ""
            self.runner.start(_links(*offered))
            chosen = (
                f" The equation is <code>{escape(str(offered[2]))}</code>." if offered[2] else ""
            )
            self._about.value = (
                f"Click to download.{chosen} A saved run holds its data and prior, and resumes "
                "where it stopped. Each plot has SVG and PNG buttons of its own."
            )

    def _offer(self, links: str) -> None:
        self.downloads.value = links if self._offered else ""

    def _ended(self, error: BaseException | None) -> None:
        if isinstance(error, Exception):
            self.message.report(error)

    def _save(self, path: str) -> str:
        if (result := self._panel.result) is None:
            raise InputError("There is no run to save yet. Press Start first.")
        try:
            result.save(path)
        except InputError as refusal:
            raise InputError(f"{refusal} Or download the whole run, below.") from None
        return f"Saved {path}, after {result.samples:,} samples."

    def _load(self, path: str) -> str:
        self._panel.load(path)
        return f"Loaded {path}. Press Resume to go on with it."

    def _receive(self, name: str, content: bytes) -> None:
        from proged_widgets.results.result import result_in

        self._panel.load(result_in(content))
        self.message.say(f"Loaded {name}. Press Resume to go on with it.")
