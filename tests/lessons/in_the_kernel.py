"""Run in a lesson's kernel after its last cell: the names that claims.toml uses, and an audit."""

import re
from pathlib import Path

import ipywidgets as w
import user
from ipywidgets.widgets.widget import _instances

import proged_widgets as pw
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.host import has_numba  # noqa: F401
from proged_widgets.studies import theory  # noqa: F401
from proged_widgets.widgets.panel import Panel
from proged_widgets.widgets.parts import Message, nested
from proged_widgets.widgets.tabs import Tabs

MOST_MEGABYTES = 700  # which leaves the Jupyter server its share of 1 GB


def near(value, digits):
    return f"{value:.{len(digits.partition('.')[2])}f}" == digits


def every(kind):
    return [widget for widget in _instances.values() if isinstance(widget, kind)]


def panel(kind, index=0):
    return every(kind)[index]


def finished(index=0):
    discovery = panel(pw.DiscoveryPanel, index)
    discovery.speed = "full"
    discovery.start()
    return discovery.wait()


def leaders(result, slider, values):
    """The text of the leading equation, with one slider at each of these values."""
    priors = (pw.Grammar.universal(result.data.inputs, **{slider: value}) for value in values)
    return [str(result.under(prior).best) for prior in priors]


def first_hit(preset, seed):
    """The sample at which a search under this prior first finds m*g*z."""
    data = pw.Dataset.feynman("I.14.3")
    result = pw.discover(
        data, pw.Grammar.preset(preset, data.inputs), "monte-carlo", 5_000, seed=seed
    )
    return result.internal.board.first_sample(result.best) if result.solved else float("inf")


def learned_from_feynman():
    explorer = panel(pw.PriorExplorer)
    explorer.examples = "\n".join(problem.formula for problem in FEYNMAN.values())
    user.press(explorer, "Learn from examples")
    return explorer.prior


def learning(**settings):
    """The score at which a new LearningPanel ends."""
    return user.scores(pw.LearningPanel(steps=500, **settings))[-1]


def best_tree_after_drag(chart, rule, probability):
    """The rules of the best tree in a chart panel, after a drag of the rule with this index."""
    label = str(chart.grammar.rules[rule])
    sliders = user.in_sight(chart, w.FloatSlider)
    next(slider for slider in sliders if slider.tooltip == label).value = probability
    return chart.grammar.parse(chart.sentence)[0].steps


def error_of_learning(learner):
    """How far any probability ends from the hidden grammar's, when a LearningPanel has settled."""
    learner.steps = 500
    pairs = zip(learner.learned.rules, learner.grammar.rules, strict=True)
    return max(abs(found.probability - hidden.probability) for found, hidden in pairs)


def posterior(grammar, words, entry):
    joint = grammar.inside(words)[entry] * grammar.outside(words).get(entry, 0)
    return joint / grammar.sentence_probability(words)


def complaints():
    return [message.text for message in every(Message) if "pw-error" in message.value]


def words_in_sight(one):
    """A panel's text, with the labels and the options of its controls."""
    options = [text for part in user.in_sight(one) for text in getattr(part, "_options_labels", ())]
    labels = [user.plain(getattr(part, "description", "")) for part in user.in_sight(one)]
    return " ".join([user.text(one), *labels, *options])


def words_on_every_tab(one):
    """The words that a panel shows now, and those that it shows when each tab is opened."""
    yield words_in_sight(one)
    for tabs in user.in_sight(one, Tabs):
        for index in range(len(tabs.options)):
            tabs.index = index
            yield words_in_sight(one)


def audit(buttons, names):
    """Every button that the lesson says to press is in sight, its panels show every slider, box,
    plot and tab that it names, and the kernel has stayed small.
    """
    shown = [part for one in every(Panel) for part in nested(one, visible=True)]
    labels = {part.description for part in shown if isinstance(part, w.Button)}
    labels |= {label for part in shown for label in getattr(part, "_options_labels", ())}
    assert set(buttons) <= labels, set(buttons) - labels
    if (status := Path("/proc/self/status")).exists():
        kilobytes = int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
        print(f"peak memory {kilobytes // 1024} MB")
        assert kilobytes < 1024 * MOST_MEGABYTES
    words = (
        " ".join(text for one in every(Panel) for text in words_on_every_tab(one)) if names else ""
    )
    missing = [name for name in names if not re.search(rf"\b{re.escape(name)}\b", words)]
    assert not missing, missing


assert not complaints(), complaints()
