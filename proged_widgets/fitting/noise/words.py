"""Noise in plain words."""

from __future__ import annotations

import html
import math

import numpy as np

from proged_widgets.data.dataset import Dataset
from proged_widgets.data.table import counted, listing
from proged_widgets.loading import library

UNUSUAL = 0.005  # the chance, on either side, of a χ² that casts doubt on the bars


def row_in_words(data: Dataset, row: int) -> str:
    """Words that name a row by its values, such as "y = 3.1 at x = 2"."""
    columns = data.internal.columns
    values = [f"{name} = {_figure(x[row], np.ptp(x))}" for name, x in columns.items()]
    place = values[0] if len(values) == 1 else f"({listing(values, most=3)})"
    if groups := data.internal.groups:
        place += f" in {groups.names[groups.codes[row]]}"
    return f"{data.target} = {data.y[row]:.6g} at {place}"


def _figure(value: float, span: float) -> str:
    """A value as text, with enough digits to tell it from others in a column of this range."""
    extra = math.log10(abs(value) / span) if 0 < span < abs(value) else 0
    return f"{value:.{6 + math.ceil(extra)}g}"


def bars_sentence(chi_squared: float, freedom: int) -> str:
    """A sentence that gives χ², and says whether the error bars agree with the scatter."""
    stated = f"χ² is {chi_squared:.3g} for {counted(freedom, 'degree')} of freedom"
    if freedom < 1:
        return f"{stated}, so the error bars cannot be tested."
    chance = library("scipy.special").chdtrc(freedom, chi_squared)
    ratio = math.sqrt(chi_squared / freedom)
    if UNUSUAL <= chance <= 1 - UNUSUAL:
        return f"{stated}: the error bars agree with the scatter."
    if chance < UNUSUAL:
        cause = "too small for the scatter, which is {:.2g} times as large, or the law is wrong"
    else:
        cause = "too large for the scatter, which is {:.2g} of their size"
    return f"{stated}: the error bars are {cause.format(ratio)}."


def as_html(text: str) -> str:
    """Text as an HTML paragraph, in which nothing is read as HTML or as mathematics."""
    return text and f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</p>'
