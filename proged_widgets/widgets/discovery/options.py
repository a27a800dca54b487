"""The choice of strategy, and the settings that few searches need."""

from __future__ import annotations

import ipywidgets as w

from proged_widgets.widgets.discovery.state import DiscoveryState
from proged_widgets.widgets.parts import Message, dropdown, field, note, row, show, styled
from proged_widgets.widgets.searching.controls import STRATEGIES, bind
from proged_widgets.widgets.vocabulary import Vocabulary

_ABOUT = {
    "monte-carlo": "Draws each equation afresh from the prior, as the paper does.",
    "guided": "Edits the equations that fit best.",
    "adaptive": "Shifts the rule probabilities toward the equations that fit.",
    "enumerate": "Tries every tree from low to high, whatever its probability.",
}
_FOR_SYSTEMS = "Proposes rates, and judges each system by simulating it."


class StrategyChoice(w.VBox):
    """The four strategies, a line on the chosen one, and guided search's further functions."""

    def __init__(self, panel: DiscoveryState, message: Message) -> None:
        self._panel = panel
        self._about = note()
        options = [(label, name) for name, label in STRATEGIES.items()]
        self.choice = styled(w.ToggleButtons(options=options), "pw-strategies")
        more = "Also log, tanh, arcsin, arccos, arctan and powers with any exponent"
        self.extend = field(w.Checkbox, "add log, powers and more", indent=False, tooltip=more)
        bind(panel, "strategy", self.choice, message)
        bind(panel, "extend", styled(self.extend, "pw-tick"), message)
        super().__init__([self.choice, styled(w.VBox([self._about, self.extend]), "pw-about")])
        self.update()

    def update(self, _: object = None) -> None:
        """Describe the strategy, and offer more functions where the prior has only the paper's."""
        is_series = self._panel._ode_order > 0
        self._about.value = _FOR_SYSTEMS if is_series else _ABOUT[self._panel.strategy]
        show(self.choice, not is_series)
        show(self.extend, self._panel._is_extensible())


class OptionsPage(w.VBox):
    """The seed, the step, the cores, the fitter and the prior's functions."""

    def __init__(self, panel: DiscoveryState, message: Message) -> None:
        fitters = [("fast", "fast"), ("differential evolution (the paper's)", "de")]
        self.controls = {
            "seed": field(w.IntText, "Search seed", "170px"),
            "step_samples": field(w.IntText, "Samples in a step", "200px"),
            "workers": field(w.IntText, "Cores", "110px"),
            "fitter": dropdown("Fitter", fitters, "280px"),
        }
        self.vocabulary = Vocabulary(panel.prior)
        panel._watch(panel.prior, self.vocabulary.show_prior, ["kind", "functions"])
        about = note(
            "The same seed and number of samples give the same result on any number of cores "
            "(−1 uses them all). Differential evolution is far slower than the fast fitter, and "
            "serves Monte-Carlo and Enumerate only."
        )
        controls = (bind(panel, name, control, message) for name, control in self.controls.items())
        super().__init__([row(*controls), about, self.vocabulary])
        styled(self, "pw-options")
        for box in (self.vocabulary.variables, self.vocabulary.units):
            styled(box, "pw-hidden")  # a search takes both from its data
