"""Small pieces that every panel uses: text, buttons, the message line and boxes."""

from __future__ import annotations

import math
import traceback
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as w

from proged_widgets.errors import InputError
from proged_widgets.widgets.versions import make

CHOOSE = "choose…"  # the first option of a dropdown that acts as a menu
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def styled(widget: Any, *classes: str) -> Any:
    """The widget, with these classes of the style sheet added."""
    for name in classes:
        widget.add_class(name)
    return widget


def show(widget: w.DOMWidget, visible: bool) -> None:
    """Show or hide a widget. What a teacher has hidden stays hidden."""
    widget.layout.display = None if visible else "none"


def nested(widget: w.DOMWidget, visible: bool = False) -> Iterator[w.DOMWidget]:
    """A widget and those in it, in the order of the page; if asked, only the `visible` ones."""
    if not visible or (widget.layout.display != "none" and "pw-hidden" not in widget._dom_classes):
        yield widget
        for child in getattr(widget, "children", ()):
            yield from nested(child, visible)


def heading(text: str) -> w.HTML:
    """A line of bold text."""
    return w.HTML(escape(text), _dom_classes=["pw-heading"])


def note(html: str = "") -> w.HTML:
    """Small explanatory text. It is HTML: escape whatever a user wrote."""
    return w.HTML(html, _dom_classes=["pw-note"])


def button(label: str, action: Callable[[], object], tooltip: str = "", **traits: Any) -> w.Button:
    """A button as wide as its label, which calls `action()`."""
    widget = w.Button(description=label, tooltip=tooltip, layout={"width": "auto"}, **traits)
    widget.on_click(lambda _: action())
    return widget


def field(kind: type, label: str, width: str = "auto", **traits: Any) -> Any:
    """A control whose label takes only the room that it needs."""
    usual = {"tooltip": "", "style": {"description_width": "initial"}}  # no tooltip reads "null"
    return make(kind, description=label, layout={"width": width}, **usual | traits)


def text_box(label: str, width: str = "auto", **traits: Any) -> w.Text:
    """A labelled line of text, which reports its value on Enter or when the focus leaves."""
    return field(w.Text, label, width, **{"continuous_update": False} | traits)


def dropdown(label: str, options: Any, width: str = "auto", **traits: Any) -> w.Dropdown:
    """A labelled choice."""
    options = list(options.items()) if isinstance(options, dict) else options
    return field(w.Dropdown, label, width, options=options, **traits)


def row(*children: w.Widget) -> w.HBox:
    """Controls side by side, wrapping where there is no room."""
    return w.HBox(children, _dom_classes=["pw-row"])


def grid(*children: w.Widget) -> w.Box:
    """Views two abreast, or one above the other where there is no room."""
    return styled(w.Box(children), "pw-grid")


def abreast(*views: w.Widget) -> w.GridBox:
    """Up to three small views side by side."""
    return styled(w.GridBox(views), "pw-abreast")


def columns(side: list[w.Widget], main: list[w.Widget]) -> w.HBox:
    """A narrow column of controls, which stays on screen, beside the views that they move."""
    boxes = [styled(w.VBox(side), "pw-side"), styled(w.VBox(main), "pw-main")]
    return styled(w.HBox(boxes), "pw-columns")


def download_link(label: str, filename: str, content: str | bytes) -> str:
    """The HTML of a link that saves `content` as a file on the user's computer."""
    data = b64encode(content.encode() if isinstance(content, str) else content).decode()
    return (
        f'<a class="pw-download" download="{escape(filename)}" '
        f'href="data:application/octet-stream;base64,{data}">{escape(label)}</a>'
    )


def power_of_ten(exponent: int) -> str:
    """A power of ten as plain text: 10⁻³."""
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def probability(log_probability: float) -> str:
    """A probability, given by its natural logarithm."""
    return magnitude(log_probability / math.log(10))


def magnitude(log10: float) -> str:
    """A number of any size, given by its logarithm, to two or three digits: 0.25, 3.2×10⁴⁰⁰."""
    if math.isinf(log10):
        return "∞" if log10 > 0 else "0"
    if -3 <= log10 < 5:
        return f"{10**log10:,.0f}" if log10 >= 2 else f"{10**log10:.3g}"
    mantissa, carry = f"{10 ** (log10 % 1):.1e}".split("e")
    return f"{mantissa}×{power_of_ten(math.floor(log10) + int(carry))}"


def percent(share: float) -> str:
    """A share as a percentage that is 0% or 100% only when it is."""
    if 1e-12 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 - 1e-12 else f"{abs(share):.0%}"


class Message(w.HTML):
    """A line for news and refusals, which takes no room while it is empty."""

    def __init__(self) -> None:
        super().__init__(layout={"display": "none"})
        self.text = ""

    def say(self, text: str, error: bool = False) -> None:
        """Show plain text; an empty text clears the line."""
        kind = 'pw-error" role="alert' if error else '" role="status'
        self.text = text
        self.value = f'<div class="pw-message {kind}">{escape(text)}</div>' if text else ""
        show(self, bool(text))

    def clear(self) -> None:
        """Empty the line."""
        self.say("")

    def report(self, error: BaseException, remark: str = "") -> None:
        """Show a refusal as it is, and any other error as a fault of ours."""
        text = str(error)
        if not isinstance(error, InputError):
            text = f"Internal error ({type(error).__name__}): {text}"
            for frame in traceback.extract_tb(error.__traceback__)[-1:]:
                text += f" [{Path(frame.filename).name}, line {frame.lineno}]"
        self.say(f"{text}\n{remark}".strip(), error=True)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Clear the line and show in it what the block raises, which Jupyter would swallow."""
        self.clear()
        try:
            yield
        except Exception as error:
            self.report(error)

    def guard(self, action: Callable[..., object]) -> Callable[..., object]:
        """The action, showing in this line whatever it raises."""
        return self.catching()(action)
