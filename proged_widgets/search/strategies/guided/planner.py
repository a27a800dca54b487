"""What a new chain is to do, given the drafts so far. Each choice is drawn at random."""

from __future__ import annotations

import numpy as np

from proged_widgets.algebra.arrange import ONE
from proged_widgets.algebra.postfix import EXP
from proged_widgets.algebra.tree import Expr, apply, constant, variables
from proged_widgets.search.strategies.guided.chains import Plan, log_uniform
from proged_widgets.search.strategies.guided.clues import peak_in
from proged_widgets.search.strategies.guided.context import Context
from proged_widgets.search.strategies.guided.views import PRODUCT, RECIPROCAL, SUM
from proged_widgets.tidying.rewrites.reshape import expansions

ROWS = 32, 64, 128, 256  # that a chain works on
ROW_SHARES = 0.7, 0.17, 0.08, 0.05
LIMITS = 20, 100  # nats: the range of the highest cost that a chain's formula may have
MOTIF_ROOM = 20  # more nats for a chain that starts from a motif
CLUE_ROOM = 25  # and for one that starts from a wave or from peaks
# The shares of the chains that do something, among those that can
MOTIF_SHARE = 0.15  # build on one motif alone
PEAK_SHARE = 0.3  # get the distance from a peak as their motif
PEAK_START_SHARE = 0.4  # of those: start from the peaks themselves
PEAK_ON_PARENT_SHARE = 0.4  # of those: look for peaks above the parent, and not above a constant
GAUSSIAN_SHARE = 0.6  # of those: take the peaks for Gaussians, and not for Lorentzians
WAVE_SHARE = 0.3  # start from the wave in the parent's residuals
PARENT_SHARE = 0.35  # start from the parent, and not from nothing
SOLVED_PARENT_SHARE = 0.9  # the same, once only a shorter way to write the law is sought
EXPANDED_SHARE = 0.5  # of those: multiply out the parent's brackets first
PEAK_COUNTS = 1, 1, 2, 2, 3
FLOOR_QUANTILES = 0.1, 0.5, 0.9  # of y: the constant levels on which peaks may stand


@np.errstate(all="ignore")
def plan_chain(context: Context, is_first: bool, is_solved: bool) -> Plan:
    """Draw the plan of a new chain, which starts from nothing or builds on a draft, its parent.

    The first chain looks for a product of powers. If the law `is_solved`, chains look for a shorter
    way to write the best draft.
    """
    random = context.random
    view = context.draw_view()
    noise = context.draw_noise()
    links = context.links(view, noise)[0 if context.uses("products") else 1 :]
    link = links[0] if is_first else context.draw_link(links)
    rows = ROWS[0] if is_solved else random.choice(ROWS, p=ROW_SHARES)
    plan = Plan(view, noise, link, rows, log_uniform(random, *LIMITS))
    if not context.parents:
        return plan
    parent = context.formula(is_solved)
    donor = context.formula(is_solved)
    motifs = context.motifs(parent, donor)
    if motifs and not is_solved and random.random() < MOTIF_SHARE:
        motif = motifs[random.integers(len(motifs))]
        limit = plan.limit + MOTIF_ROOM
        return plan._replace(link=links[0], limit=limit, motifs=[motif], is_focused=True)
    plan = plan._replace(donor=donor, motifs=motifs)
    names = variables(parent)
    if len(names) == 1 and random.random() < PEAK_SHARE and context.uses("peaks"):
        floor = constant(np.quantile(context.likelihood.y, random.choice(FLOOR_QUANTILES)))
        level = parent if random.random() < PEAK_ON_PARENT_SHARE else floor
        plan = plan._replace(motifs=[peak_in(level, context.likelihood, names[0], noise).distance])
        if not is_solved and random.random() < PEAK_START_SHARE:
            favour = min(context.primitives.favour[EXP], 1)
            is_gaussian = random.random() < GAUSSIAN_SHARE * favour
            for _ in range(random.choice(PEAK_COUNTS)):  # each where the others leave the most
                peak = peak_in(level, context.likelihood, names[0], noise)
                level = apply("+", level, peak.curve(is_gaussian))
            return _from_clue(plan, level)
    wants_wave = random.random() < WAVE_SHARE * min(context.primitives.calling, 1)
    if wants_wave and (wave := context.wave_in(parent)):
        start = (apply("+", parent, wave.expr), wave.expr, ONE)[random.integers(3)]
        return _from_clue(plan._replace(motifs=wave), start)
    share = SOLVED_PARENT_SHARE if is_solved else PARENT_SHARE
    if link not in (SUM, PRODUCT, RECIPROCAL) or random.random() > share:
        return plan
    start = apply("/", ONE, parent) if link is RECIPROCAL else parent
    if link is not PRODUCT and random.random() < EXPANDED_SHARE:
        start = next(expansions(start), start)
    return plan._replace(start=start)


def _from_clue(plan: Plan, start: Expr) -> Plan:
    """Change a plan to start from a wave or from peaks, which need more rows and more room."""
    rows = max(plan.rows, ROWS[1])
    return plan._replace(link=SUM, rows=rows, limit=plan.limit + CLUE_ROOM, start=start)
