"""The controls that bring a file in from the user's computer, or keep one beside the notebook."""

from __future__ import annotations

import os
from collections.abc import Callable

import ipywidgets as w

from proged_widgets.widgets.parts import Message, button, on_edit, styled, text_box

_TOO_LARGE = (
    "Jupyter drops an upload of over 10 MiB without a word. Put such a file beside the notebook "
    "and type its name instead. The upload button works again now."
)


class Upload(w.HBox):
    """A button that passes a file to `receive(name, content)`, and a way out if it jams."""

    def __init__(
        self,
        label: str,
        accept: str,
        receive: Callable[[str, bytes], object],
        message: Message,
        limit: str = "10 MiB",
    ) -> None:
        self._label = label
        self._accept = accept
        self._receive = receive
        self._message = message
        self._frame = styled(w.Box(), "pw-upload")
        self.reset = button(
            f"max. {limit}", self._unjam, "Press here if a larger file has jammed it"
        )
        super().__init__([self._frame, styled(self.reset, "pw-quiet")])
        styled(self, "pw-uploader")
        self._renew()

    def _renew(self) -> None:
        """Put a new button in place."""
        old = self._frame.children
        layout = {"width": "auto"}
        self.chooser = w.FileUpload(
            description=f"{self._label}\u2002", accept=self._accept, icon="", layout=layout
        )
        self.chooser.tooltip = "A file from your computer"
        on_edit(self.chooser, self._take)
        self._frame.children = [self.chooser]
        for widget in old:
            widget.close()

    def _unjam(self) -> None:
        self._renew()
        self._message.say(_TOO_LARGE)

    def _take(self, files: dict | tuple) -> None:
        """Pass on the uploaded files. The button forgets them, so that it takes them again."""
        self.chooser.set_trait("value", type(files)())
        if isinstance(files, dict):  # as in ipywidgets 7
            files = tuple(file | {"name": name} for name, file in files.items())
        for file in files:
            with self._message.catching():
                self._receive(file["name"], bytes(file["content"]))


class FileBox(w.HBox):
    """A file's name with Save and Load, whose actions take the path and return news of it."""

    def __init__(
        self, name: str, save: Callable[[str], str], load: Callable[[str], str], message: Message
    ) -> None:
        self._write = save
        self._read = load
        self._message = message
        self._warned_of = ""
        self.path = text_box("File", "220px", value=name, continuous_update=True)
        self.save = button("Save", message.guard(self._save), "Write it beside the notebook")
        self.load = button("Load", message.guard(self._load), "Read it from beside the notebook")
        super().__init__([self.path, self.save, self.load])

    def _save(self) -> None:
        path = self.path.value.strip()
        if os.path.isfile(os.path.expanduser(path)) and path != self._warned_of:
            self._warned_of = path
            self._message.say(f"{path} exists. Press Save again to replace it.")
        else:
            self._warned_of = ""
            self._message.say(self._write(path))

    def _load(self) -> None:
        self._message.say(self._read(self.path.value.strip()))
