"""Run in the kernel of the first screen: a user works the panel while its search goes on.

Nothing here calls `wait`, so only the kernel's event loop can advance the search.
"""

import asyncio

import ipywidgets as w
import user
from ipywidgets.widgets.widget import _instances

import proged_widgets as pw

KEPLER = "P = 365.17*a**(3/2)"


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


async def search_drag_and_stop():
    lab = next(one for one in _instances.values() if isinstance(one, pw.Lab))
    panel = lab["Discover"]
    panel.samples = 10**7  # Only Stop can end this search.
    assert "For full speed, use Binder" in user.text(panel)
    user.press(panel, "Start")
    await until(lambda: panel.result and str(panel.result.best) == KEPLER or user.errors(panel))
    assert not user.errors(panel)

    before = panel.result
    user.control(panel, "p", w.FloatSlider).set_state({"value": 0.2})
    assert panel.status == "running" and panel.result.samples == before.samples
    assert panel.result.best.log_prior != before.best.log_prior
    await until(lambda: panel.result.samples > before.samples)

    user.press(panel, "Stop")
    await until(lambda: not panel.internal.runner.busy)
    assert panel.status == "stopped" and str(panel.result.best) == KEPLER
    assert not user.errors(panel)
