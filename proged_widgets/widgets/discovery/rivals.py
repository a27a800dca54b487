"""The leading rivals over the data and beyond them, with the band that averages over them."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w
import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.grammar.display.formulas import formula_html
from proged_widgets.widgets.parts import abreast, dropdown, heading, note, show, styled
from proged_widgets.widgets.searching.board import percentage
from proged_widgets.widgets.searching.detail import DataPlot, axis_name, fit_axis, some_rows
from proged_widgets.widgets.searching.plots import HEIGHT
from proged_widgets.widgets.style import GREEN, GREY, ORANGE, PURPLE, SKY

if TYPE_CHECKING:
    from proged_widgets.results.result import Result

_LOOKS = (ORANGE, "solid"), (GREEN, "dashed"), (PURPLE, "dotted")
_POINTS = 120


class RivalsView(w.VBox):
    """A plot of the rivals beside their shares, once there is a result to show."""

    def __init__(self) -> None:
        self._result: Result | None = None
        self.plot = plot = DataPlot("The rivals, and how far they agree", HEIGHT + 15)
        self.band = plot.band("90% band", SKY)
        self.curves = [plot.line(f"no. {n}", *look) for n, look in enumerate(_LOOKS, 1)]
        plot.add_data("data")
        self.next = plot.dots("measure next", GREY, size=70, marker="triangle-up")
        self.along = dropdown("Along", (), "180px")
        self.advice = note()
        self.group = dropdown("Group", (), "180px")
        for menu in (self.along, self.group):
            menu.observe(lambda _: self._draw(), "value")
        self.key = [styled(w.HTMLMath(), "pw-equation") for _ in _LOOKS]
        side = w.VBox([heading("Shares"), *self.key, self.advice, self.along, self.group])
        self._views = styled(abreast(plot, styled(side, "pw-rivals")), "pw-wide-first")
        self._empty = note("Press Start, and the leading equations are compared here.")
        super().__init__([self._empty, self._views])
        show(self._views, False)

    def update(self, result: Result | None) -> None:
        """Show a result, if it has an equation."""
        if result is None or result is self._result or not result.leaderboard(1):
            return
        show(self._empty, False)
        show(self._views, True)
        self._result = None  # so that the menu's own changes draw nothing
        groups = result.data.internal.groups.names if result.data.internal.groups else ()
        for menu, options in ((self.along, result.data.inputs), (self.group, groups)):
            if menu.options != options:
                menu.options = options
                menu.value = next(iter(options), None)
            show(menu, len(options) > 1)
        self._result = result
        self._draw()

    def _draw(self) -> None:
        if (result := self._result) is None:
            return
        from proged_widgets.results.prediction import reach

        data = result.data
        name = self.along.value
        plot = self.plot
        rivals = result.leaderboard(len(_LOOKS))
        x = np.linspace(*reach(data.internal.columns[name]), _POINTS)
        middle = {other: np.median(values) for other, values in data.internal.columns.items()}

        fixed = middle | ({data.group: self.group.value} if data.group else {})

        def along(values: np.ndarray) -> dict[str, np.ndarray]:
            return {n: np.full(len(values), at) for n, at in fixed.items()} | {name: values}

        best = rivals[0]
        rows = some_rows(data, rivals[0].outliers)
        seen = {n: v[rows] for n, v in data.internal.leaves.items()}
        aside = np.isin(rows, best.outliers)
        y = data.y[rows] + (best.predict(along(seen[name])) - evaluate(best.internal.formula, seen))
        band = result.predict(along(x))
        curves = [one.predict(along(x)) for one in rivals]
        used = y[~aside & np.isfinite(y)]
        limits = used.min() - np.ptp(used), used.max() + np.ptp(used)
        edges = band[["low", "high"]].to_numpy().T
        x_unit = fit_axis(plot.x, axis_name(data, name), x)
        y_unit = fit_axis(plot.y, data.target, used, edges.clip(*limits).ravel())
        far = plot.y.scale.min * y_unit - np.ptp(limits), plot.y.scale.max * y_unit + np.ptp(limits)
        defined = np.isfinite(edges).all(axis=0)
        plot.draw(self.band, x[defined] / x_unit, edges[:, defined].clip(*far) / y_unit)
        for mark, curve in zip(self.curves, [*curves, None, None], strict=False):
            plot.draw(mark, *(() if curve is None else (x / x_unit, curve.clip(*far) / y_unit)))
        bars = None if data.sigma is None else data.sigma[rows] / y_unit
        plot.colour_groups(data, rows[~aside])
        plot.draw_data(seen[name] / x_unit, y / y_unit, aside, bars)
        others = " The other inputs are at their medians, and no. 1 has moved the data there."
        if len(middle) == 1:
            others = " No. 1 has moved the other groups' data to this group." * bool(data.group)
        plot.say("The law lies in the band nine times in ten." + others)
        self._advise(result, name, x_unit)

    def _advise(self, result: Result, name: str, unit: float) -> None:
        """List the rivals with their shares, and say where to measure."""
        rivals = result.leaderboard(len(_LOOKS))
        for at, (line, (colour, _)) in enumerate(zip(self.key, _LOOKS, strict=True)):
            show(line, at < len(rivals))
            if at < len(rivals):
                share = f'<b style="color:{colour}">━</b> {percentage(result.share(rivals[at]))}'
                formula = formula_html(rivals[at].internal.formula, rivals[at].internal.digits)
                line.value = f"{share} &nbsp; {formula}"
        places = result.next_measurements(3)
        scale = self.plot.y.scale
        self.plot.draw(self.next, places[name] / unit, [0.96 * scale.min + 0.04 * scale.max] * 3)
        rows = (
            ", ".join(
                f"{n} = {v:{'' if n == result.data.group else '.10g'}}" for n, v in row.items()
            )
            for _, row in places.iterrows()
        )
        self.advice.value = f"To tell them apart, measure at <b>{escape('; '.join(rows))}</b>."
