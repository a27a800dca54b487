"""The controls that keep a prior in a file and bring it back."""

from __future__ import annotations

import ipywidgets as w

from proged_widgets.widgets.files import FileBox, Upload
from proged_widgets.widgets.parts import Message, download_link, heading, row
from proged_widgets.widgets.state import Prior


class PriorFile(w.VBox):
    """Save and load beside the notebook, or download and upload, which outlasts a Binder."""

    def __init__(self, prior: Prior) -> None:
        self._prior, self.message, self.download = prior, Message(), w.HTML()
        self.file = FileBox("prior.json", self._save, self._load, self.message)
        self.upload = Upload("Upload", ".json", self._read, self.message)
        controls = row(self.file, self.download, self.upload)
        super().__init__([heading("Keep this prior"), controls, self.message])

    def update(self) -> None:
        """Make the download link hold the present prior."""
        self.download.value = download_link("Download", "prior.json", self._prior.to_json())

    def _save(self, path: str) -> str:
        self._prior.save(path)
        return f"Saved {path}."

    def _load(self, path: str) -> str:
        self._prior.load(path)
        return f"Loaded {path}."

    def _read(self, name: str, content: bytes) -> None:
        self._prior.read_json(content)
        self.message.say(f"Loaded {name}.")
