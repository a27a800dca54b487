"""The controls that keep a prior in a file and bring it back."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets as w

from proged_widgets.decoding import decode
from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.limits import MANY_RULES, MAX_FILE
from proged_widgets.grammar.text.exchange import is_saved_prior
from proged_widgets.grammar.text.notation import read, reworded
from proged_widgets.storage import read_file
from proged_widgets.widgets.files import FileBox, Upload
from proged_widgets.widgets.parts import Message, button, download_link, heading, row, show
from proged_widgets.widgets.state import Prior

_SUFFIXES = ".json,.txt,.cfg,.pcfg,.gr,.grammar,.bnf,.counts,.lt,.tsv"
_IN_EDITOR = "load the file in the grammar editor, which has a button for that"


class PriorFile(w.VBox):
    """Save and load beside the notebook, or download and upload, which outlasts a Binder.

    A file of rules as text becomes the prior too, unless there is an `edit(text)` to take it.
    """

    def __init__(self, prior: Prior, edit: Callable[[str], object] | None = None) -> None:
        self._edit = edit
        self._prior = prior
        self.message = Message()
        self.download = w.HTML()
        self.file = FileBox("prior.json", self._save, self._load, self.message)
        self.upload = Upload("Upload", _SUFFIXES, self._receive, self.message)
        self.prepare = button("Prepare the download", self.message.guard(self._link))
        controls = row(self.file, self.prepare, self.download, self.upload)
        super().__init__([heading("Keep this prior"), controls, self.message])

    def update(self) -> None:
        """Make the download link hold the present prior. A large one waits to be asked for."""
        custom = self._prior.custom
        if self._prior.kind == "dimensional" or (custom and len(custom.rules) > MANY_RULES):
            self.download.value = ""
            show(self.prepare, True)
        else:
            self._link()

    def _link(self) -> None:
        self.download.value = download_link("Download", "prior.json", self._prior.to_json())
        show(self.prepare, False)

    def _save(self, path: str) -> str:
        self._prior.save(path)
        return f"Saved {path}."

    def _load(self, path: str) -> str:
        return self._take(path, read_file(path, MAX_FILE))

    def _receive(self, name: str, content: bytes) -> None:
        self.message.say(self._take(name, content))

    def _take(self, name: str, content: bytes) -> str:
        """Take in a file, and return the news of it."""
        if len(content) > MAX_FILE:
            raise InputError(f"{name} is larger than {MAX_FILE:,} bytes. Choose a smaller file.")
        (text, notes) = decode(content)
        news = f"Loaded {name}."
        if is_saved_prior(text):
            self._prior.read_json(text)
        elif self._edit:
            self._edit("\n".join(text.splitlines()))
            news = f"The text of {name} is now in the box above."
        else:
            notes += self._adopt(text)
        return "\n".join([news, *notes])

    def _adopt(self, text: str) -> list[str]:
        """Make the text's grammar the prior, and return what was assumed."""
        reading = read(text)
        try:
            self._prior.custom = Grammar(reading.rules())
        except InputError as refusal:
            raise InputError(reworded(str(refusal), _IN_EDITOR, _IN_EDITOR)) from None
        return [reworded(note, comments=_IN_EDITOR) for note in reading.notes]
