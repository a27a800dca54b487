"""What differs between ipywidgets 7 and 8, and between bqplot 0.12 and 0.13.

The style sheet has the rest: a slider's handle is `ui-slider-handle` in 7, `noUi-handle` in 8.
"""

from __future__ import annotations

from typing import Any

import ipywidgets as w

# Each newer trait's earlier name. ipywidgets 7 always allows HTML, and bqplot 0.12 has no toolbar.
_EARLIER = {"tooltip": "description_tooltip", "description_allow_html": "", "display_toolbar": ""}


def make(kind: type, **traits: Any) -> Any:
    """A widget with these traits, as far as the installed version has them."""
    names = {name: name if hasattr(kind, name) else _EARLIER.get(name, name) for name in traits}
    return kind(**{names[name]: value for name, value in traits.items() if names[name]})


def focus(widget: w.DOMWidget) -> None:
    """Give a widget the keyboard, which ipywidgets 7 cannot do."""
    if hasattr(widget, "focus"):
        widget.focus()


def take_files(chooser: w.FileUpload) -> list[tuple[str, bytes]]:
    """The name and content of each uploaded file. The button forgets them, to take them again."""
    files = chooser.value
    chooser.set_trait("value", type(files)())
    if isinstance(files, dict):
        return [(name, file["content"]) for name, file in files.items()]
    return [(file["name"], bytes(file["content"])) for file in files]
