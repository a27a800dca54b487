"""The controls that keep a prior in a file and bring it back."""

from __future__ import annotations

import os

import ipywidgets as w

from proged_widgets.widgets.parts import (
    Message,
    Upload,
    button,
    download_link,
    heading,
    row,
    text_box,
)
from proged_widgets.widgets.state import Prior


class PriorFile(w.VBox):
    """Save and load beside the notebook, or download and upload, which outlasts a Binder."""

    def __init__(self, prior: Prior) -> None:
        self._prior, self._warned_of, self.message = prior, "", Message()
        self.path = text_box("File", value="prior.json", continuous_update=True)
        self.download = w.HTML()
        self.upload = Upload("Upload", ".json", self._read, self.message)
        buttons = [
            button("Save", self._save, "Write the file in the notebook's folder"),
            button("Load", self._load, "Read the file from the notebook's folder"),
        ]
        controls = row(self.path, *buttons, self.download, self.upload)
        super().__init__([heading("Keep this prior"), controls, self.message])

    def update(self) -> None:
        """Make the download link hold the present prior."""
        self.download.value = download_link("Download", "prior.json", self._prior.to_json())

    def _save(self) -> None:
        path = self.path.value.strip()
        if os.path.isfile(os.path.expanduser(path)) and path != self._warned_of:
            self._warned_of = path
            self.message.say(f"{path} exists. Press Save again to replace it.")
            return
        self._warned_of = ""
        with self.message.catching():
            self._prior.save(path)
            self.message.say(f"Saved {path}.")

    def _load(self) -> None:
        with self.message.catching():
            self._prior.load(self.path.value.strip())
            self.message.say(f"Loaded {self.path.value.strip()}.")

    def _read(self, name: str, content: bytes) -> None:
        self._prior.read_json(content)
        self.message.say(f"Loaded {name}.")
