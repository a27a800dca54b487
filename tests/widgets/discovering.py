"""What the tests of the discovery panel and of the race share."""

import user

import proged_widgets as pw
from proged_widgets.widgets.searching.board import Leaderboard
from proged_widgets.widgets.searching.controls import RunButtons
from proged_widgets.widgets.searching.data import DataControls
from proged_widgets.widgets.tabs import Tabs


def searched(data=None, samples=2000, **settings):
    """A discovery panel whose search has ended."""
    panel = pw.DiscoveryPanel(data, samples=samples, **settings)
    user.press(panel, "Start")
    panel.wait()
    return panel


def page(panel, title):
    """A page of a discovery panel as it stands, without opening it."""
    return panel.internal.pages[title]


def opened(panel, title):
    """A page of a discovery panel, after a click on its tab."""
    user.choose(tabs(panel), title)
    return page(panel, title)


def tabs(panel):
    return user.view(panel, Tabs)


def board(panel):
    return user.view(panel, Leaderboard)


def rows(panel):
    """The equations on the leaderboard."""
    return [entry.equation for entry in board(panel).entries if entry.equation]


def progress(panel):
    """The line beside the buttons."""
    return user.text(user.view(panel, RunButtons))


def data_controls(panel):
    return user.view(panel, DataControls)


def role_menus(panel):
    """The menu over each column of the table."""
    menus = data_controls(panel).preview.role_menus.children
    return dict(zip(panel.internal.source.table.shown, menus, strict=True))


def click_dot(mark, x):
    """Send what the browser sends for a click on the dot at this x."""
    click = {"event": "element_click", "data": {"index": list(mark.x).index(x)}}
    mark.comm.handle_msg(
        {"content": {"data": {"method": "custom", "content": click}}, "buffers": []}
    )
