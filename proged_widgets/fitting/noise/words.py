"""Noise in plain words."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from proged_widgets.data.dataset import Dataset
from proged_widgets.data.table import listing

NAMED = 4  # outliers
UNUSUAL = 0.005  # the chance, on either side, of a χ² that casts doubt on the bars


def outlier_sentence(data: Dataset, rows: Sequence[int]) -> str:
    """The rows that were set aside, by their values."""

    def named(row: int) -> str:
        values = [
            f"{name} = {_figure(x[row], np.ptp(x))}" for name, x in data.internal.columns.items()
        ]
        place = values[0] if len(values) == 1 else f"({listing(values, most=3)})"
        place += (
            f" in {data.internal.groups.names[data.internal.groups.codes[row]]}"
            if data.internal.groups
            else ""
        )
        return f"{data.target} = {data.y[row]:.6g} at {place}"

    what = "an outlier" if len(rows) == 1 else f"{len(rows):,} outliers"
    return f"Set aside as {what}: {listing([*map(named, rows[:NAMED])], len(rows), NAMED)}."


def _figure(value: float, span: float) -> str:
    """A value with the digits that tell it from the others of its column."""
    extra = math.log10(abs(value) / span) if 0 < span < abs(value) else 0
    return f"{value:.{6 + math.ceil(extra)}g}"


def bars_sentence(chi_squared: float, freedom: int) -> str:
    """χ², and whether the error bars agree with the scatter."""
    stated = f"χ² is {chi_squared:.3g} for {freedom:,} degree{'s' * (freedom != 1)} of freedom"
    if freedom < 1:
        return f"{stated}, which cannot test the error bars."
    chance = chdtrc(freedom, chi_squared)
    ratio = math.sqrt(chi_squared / freedom)
    if UNUSUAL <= chance <= 1 - UNUSUAL:
        return f"{stated}: the error bars agree with the scatter."
    if chance < UNUSUAL:
        cause = "too small for the scatter, which is {:.2g} times as large, or the law is another"
    else:
        cause = "too large for the scatter, which is {:.2g} of their size"
    return f"{stated}: the error bars are {cause.format(ratio)}."


def as_html(text: str) -> str:
    """A paragraph in which the names of columns stay text, for MathJax too."""
    return text and f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</p>'
