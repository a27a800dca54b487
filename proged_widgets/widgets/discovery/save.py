"""The Save page: save a run, load one, and export what it found."""

from __future__ import annotations

from collections.abc import Generator
from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.errors import InputError
from proged_widgets.widgets.discovery.state import DiscoveryState, Page
from proged_widgets.widgets.files import FileBox, Upload
from proged_widgets.widgets.parts import Message, download_link, note, row, vbox
from proged_widgets.widgets.runner import Runner

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.result import Result

_LARGEST_DOWNLOAD = 20_000_000  # characters, since a link holds its whole file; a choice, not tuned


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
    if len(run) <= _LARGEST_DOWNLOAD:
        links.append(download_link("The whole run", "run.json", run))
    else:
        links.append(
            "The run is too large for a link: save it, and download it from the file browser."
        )
    yield " ".join(links)


class SavePage(Page):
    """Save and load beside the notebook, or download and upload, which needs no writable folder."""

    title = "Save"
    shows_selection = True

    def build(self, state: DiscoveryState) -> w.Widget:
        self._state = state
        self.message = Message()
        self._offered: tuple[object, ...] = ()
        self.runner = Runner(self._offer, self._ended)
        state.side_runners.append(self.runner)
        self.file = FileBox("run.json", self._save, self._load, self.message)
        self.upload = Upload("Upload a run", ".json", self._receive, self.message)
        self.downloads = w.HTML()
        self._about = note()
        controls = row(self.file, self.upload)
        return vbox(controls, self.message, self.downloads, self._about)

    def update(self, state: DiscoveryState) -> None:
        """Make the download links, in the background, for a search that is at rest."""
        if state.result is None or state.status == "running":
            self.runner.stop()
            self._offered = ()
            self.downloads.value = ""
            self._about.value = "Downloads appear here once a search has paused or ended."
        elif (offered := (state.result, state.order, state.chosen)) != self._offered:
            self._offered = offered
            self.downloads.value = ""
            self.runner.start(_links(*offered))
            equation = state.chosen
            chosen = f" The equation is <code>{escape(str(equation))}</code>." if equation else ""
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
        if (result := self._state.result) is None:
            raise InputError("There is no run to save yet. Press Start first.")
        try:
            result.save(path)
        except InputError as refusal:
            raise InputError(f"{refusal} Or download the whole run, below.") from None
        return f"Saved {path}, after {result.samples:,} samples."

    def _load(self, path: str) -> str:
        self._state.load(path)
        return f"Loaded {path}. Press Resume to go on with it."

    def _receive(self, name: str, content: bytes) -> None:
        from proged_widgets.results.result import result_in

        self._state.load(result_in(content))
        self.message.say(f"Loaded {name}. Press Resume to go on with it.")
