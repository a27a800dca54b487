"""Work a panel as a user does: find controls by their labels, and read what is on the screen."""

import re
from html import unescape

import ipywidgets as w

from proged_widgets.widgets.parts import Message, nested
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.tabs import Page


def plain(html):
    """The text of some HTML, with one space in place of each tag."""
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def in_sight(box, kind=w.DOMWidget):
    """The widgets of a class that are shown in a panel or a box, in page order."""
    return [widget for widget in nested(box, visible=True) if isinstance(widget, kind)]


def view(box, kind, index=0):
    """The first widget of a class in a box, whether it is shown or not."""
    return [widget for widget in nested(box) if isinstance(widget, kind)][index]


def page(panel):
    """The view that is open in the theory panel or the experiment panel."""
    return in_sight(panel, Page)[0].content


def part(panel, name):
    """The part of a panel that `hide=[name]` leaves out."""
    return panel._parts[name]


def html(box):
    """All the HTML that is shown in a box."""
    return " ".join(widget.value for widget in in_sight(box, w.HTML | w.HTMLMath))


def text(box):
    """All the text that is shown in a box, apart from the labels of controls."""
    return plain(html(box))


def messages(box):
    """What the message lines in sight say: news and refusals."""
    return "\n".join(line.text for line in in_sight(box, Message))


def status(panel):
    """What a panel's own message line says, apart from the lines of its parts."""
    return panel._message.text


def errors(box):
    """What the message lines in sight say in red."""
    return "\n".join(line.text for line in in_sight(box, Message) if "pw-error" in line.value)


def labels(box, kind=w.Button):
    """The labels of the controls of a class that are in sight."""
    return [plain(widget.description) for widget in in_sight(box, kind)]


def control(box, label, kind=w.DOMWidget):
    """The one control in sight with this label, or else the one whose label begins with it."""
    named = {one: plain(getattr(one, "description", "")) for one in in_sight(box, kind)}
    found = [one for one, own in named.items() if own == label]
    found = found or [one for one, own in named.items() if own.startswith(f"{label} ")]
    assert len(found) == 1, f"{len(found)} are labelled {label!r} in {set(named.values())}"
    return found[0]


def press(box, label):
    """Click a button."""
    button = control(box, label, w.Button)
    assert not button.disabled, f"{label} is disabled"
    button.click()


def enter(box, label, value):
    """Type into a text box, drag a slider, or tick a box."""
    control(box, label, w.ValueWidget).set_state({"value": value})


def choose(box, option, label=None):
    """Pick an option by its text, in the first dropdown, switch or tab bar that offers it."""
    lists = [control(box, label)] if label else in_sight(box, w.Dropdown | w.ToggleButtons)
    offering = [one for one in lists if option in one._options_labels]
    assert offering, f"Nothing in sight offers {option!r}"
    offering[0].index = offering[0]._options_labels.index(option)


def upload(box, label, name, content):
    """Give a file to an upload button."""
    file = {"name": name, "type": "", "size": len(content), "last_modified": 0, "content": content}
    control(box, label, w.FileUpload).set_state({"value": [file]})


def again(panel, code=None):
    """The panel that a panel's code makes."""
    exec((code or panel.to_code()).replace("\n\npw.", "\n\nagain = pw."), names := {})
    return names["again"]


def looks(widget):
    """A widget's classes in the style sheet."""
    return widget._dom_classes


def plot(box, title):
    """The first plot whose title begins so. The titles of hidden plots count too."""
    plots = (one for one in nested(box) if isinstance(one, Plot))
    return next(one for one in plots if one.title.value.startswith(title))


def scores(panel):
    """The score after each step of a LearningPanel's run, in more digits than it shows."""
    return panel._run.scores


def record(panel):
    """The HTML that a panel leaves in a saved notebook."""
    return panel._keeper.html()
