"""What the units take away from the universal grammar."""

from __future__ import annotations

import math

from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.measures.counting import log10_trees_up_to
from proged_widgets.widgets.parts import magnitude

_LOWEST, _HIGHEST = 7, 60  # heights at which trees are counted


def removed_html(grammar: Grammar) -> str:
    """The trees and the probability that a dimensional grammar keeps; nothing for another."""
    if (made := grammar.internal.conditioning) is None:
        return ""
    height = _LOWEST
    while (kept := log10_trees_up_to(grammar, height)[-1]) < 0 and height < _HIGHEST:
        height += 3
    every = log10_trees_up_to(grammar.internal.unconditioned[0], height)[-1]
    odds = f"1 in {magnitude(-math.log10(made.share))}" if made.share else "next to none"
    return (
        f"Up to height {height}, the units leave <b>{magnitude(kept)}</b> of "
        f"<b>{magnitude(every)}</b> trees. Of the draws without units, <b>{odds}</b> would be kept."
    )
