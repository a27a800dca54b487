"""The best constants for a user's formula: from the user's start, or by a global search.

Each round of the search screens many starts and takes the best of them downhill. Later rounds keep
most of the leader's constants and redraw the rest, which finds one peak or period at a time. The
effort is counted, not timed, so the same formula and data always give the same answer.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from proged_widgets.algebra.functions import WAVES
from proged_widgets.algebra.tree import Expr, size, walk
from proged_widgets.fitting.formula.model import MOST_STEPS, PERFECT, TIE, TypedModel, differentiate
from proged_widgets.fitting.formula.starts import draw_starts
from proged_widgets.fitting.formula.ties import plainest, slower_waves
from proged_widgets.fitting.scales import shifted
from proged_widgets.fitting.solver import Point

# These numbers are choices that trade time against the chance of finding the best constants.
SEARCHED_ROWS, POLISHED_ROWS = 200, 5000
STARTS = 600  # a round, for a formula of ordinary size
WORK = 4e7  # nodes × constants × rows × starts, beyond which a round has fewer starts
STAGES = ((8, 6), (30, 12), (100, 40))  # one start in so many goes on, for so many steps
ROUNDS, PATIENCE = 20, 6  # at most so many rounds, and so many in a row that gain nothing
CLEARLY = 1e-4  # the share of the sum of squares that a round, or an origin, must save to count
FINALISTS = 4  # of the rounds' winners, that are fitted to more rows
# A quick search, as for each of a grammar's many formulas, has one round on fewer rows.
QUICK_ROWS, QUICK_STARTS, QUICK_WAVE_STARTS = 100, 160, 600
QUICK_STAGES = ((12, 5), (3, 14))  # so many starts go on, for so many steps
QUICK_STEPS = 15  # of an exact descent
PHASE_SHIFTS = 1, 2, 3.5, 5  # radians by which a phase is moved, when its wave is slowed down


def best_constants(model: TypedModel, given: Mapping[str, float]) -> np.ndarray:
    """The constants with the least sum of squares that can be found, in the order of the model's
    names.

    `given` has the user's starting values. If it covers every constant that is not linear, the fit
    only goes downhill from there.
    """
    if not model.names:
        return np.zeros(0)
    random = np.random.default_rng(0)
    some = model.on(_some_rows(model, POLISHED_ROWS, random))
    if all(name in given or at in model.linear for at, name in enumerate(model.names)):
        rivals = _from_start(some, np.array([given.get(name, 0.0) for name in model.names]))
    else:
        leader = _slowest(some, _searched(some, given, random), given)
        rivals = [plainest(some, leader)]
    best = _first_best(some, rivals)
    return best if len(some.y) == len(model.y) else model.polished(best, 30)


def quick_constants(
    model: TypedModel, start: Mapping[str, float], random: np.random.Generator
) -> np.ndarray:
    """Good constants, from one short round of random starts. Half of those have the values in
    `start`, which may name other constants too. If it names all, a few are drawn anew in each.
    """
    if len(model.linear) == len(model.names):
        return model.projected(np.zeros((1, len(model.names)))).constants[0]
    few = model.on(_some_rows(model, QUICK_ROWS, random))
    n = QUICK_WAVE_STARTS if has_wave(model.formula) else QUICK_STARTS
    pools = [draw_starts(few, n // 2, given, random) for given in (start, {})]
    if start.keys() >= {*model.names}:
        pools[0][1:] = _crossed(pools[0][0], pools[1][1:], random)
    (count, steps), (finalists, more_steps) = QUICK_STAGES
    starts = np.vstack([_best(few.projected(sets), count // 2) for sets in pools])
    found = few.descended(_best(few.descended(starts, steps), finalists), more_steps)
    leader = _best(found, 1)[0]
    if has_wave(model.formula) and found.squares.min() < np.inf:
        return plainest(few, _slowest(few, leader, {}, QUICK_STEPS), QUICK_STEPS)
    return leader


def has_wave(formula: Expr) -> bool:
    """Whether a formula oscillates, so that its fit has many local optima."""
    return any(node.op in WAVES for node in walk(formula))


def _searched(
    model: TypedModel, given: Mapping[str, float], random: np.random.Generator
) -> np.ndarray:
    """Search for the best constants on a few rows, and polish the best of them on all the model's
    rows.
    """
    few = model.on(_some_rows(model, SEARCHED_ROWS, random))
    finalists = _best(model.projected(_search(few, given, random)), FINALISTS)
    return model.polished(_best(model.descended(finalists, 60), 1)[0])


def _slowest(
    model: TypedModel, constants: np.ndarray, given: Mapping[str, float], steps: int = MOST_STEPS
) -> np.ndarray:
    """The constants with the lowest frequencies that fit as well as these."""
    limit = model.squares(constants) * (1 + 1e-6) + PERFECT
    for slower in (one for one in slower_waves(model, constants) if one.keys().isdisjoint(given)):
        start = np.array(
            [slower.get(name, c) for name, c in zip(model.names, constants, strict=True)]
        )
        for trial in _phases(model, start, slower):
            found = model.descended(trial[None], 30).constants[0]
            stays = all(
                np.isclose(found[model.names.index(n)], c, 1e-2, 0) for n, c in slower.items()
            )
            if stays and model.squares(found := model.polished(found, steps)) <= limit:
                return _slowest(model, found, given, steps)
    return constants


def _phases(
    model: TypedModel, start: np.ndarray, slower: Mapping[str, float]
) -> Iterator[np.ndarray]:
    """Starts for a wave whose frequency was changed: the start itself, and then the start with each
    other constant negated or shifted, since it may be the phase.
    """
    yield start
    for at in (at for at, name in enumerate(model.names) if name not in slower):
        for value in (-start[at], *np.add(start[at], PHASE_SHIFTS)):
            yield np.where(np.arange(len(start)) == at, value, start)


def _from_start(model: TypedModel, start: np.ndarray) -> list[np.ndarray]:
    """Where two kinds of descent lead from a start. Either may stall where the other does not."""
    projected = model.descended(start[None], 200)
    return [model.polished(start), model.polished(projected.constants[0])]


def _first_best(model: TypedModel, rivals: list[np.ndarray]) -> np.ndarray:
    """The first of these sets of constants whose sum of squares ties with the least."""
    squares = np.array([model.squares(rival) for rival in rivals])
    return rivals[np.argmax(squares <= squares.min() * (1 + TIE))]


def _search(
    model: TypedModel, given: Mapping[str, float], random: np.random.Generator
) -> np.ndarray:
    """The two best sets of constants from each round of random starts. The rounds end when several
    in a row have gained nothing.
    """
    cost = size(model.formula) * len(model.names) * len(model.y)
    n = int(np.clip(WORK / cost, 20, STARTS))
    nonlinear = len(model.names) - len(model.linear)
    patience = PATIENCE if has_wave(model.formula) else min(PATIENCE, nonlinear + 1)
    winners = []
    leader = None
    least = np.inf
    idle = 0
    for _ in range(ROUNDS):
        sets = draw_starts(model, n, given, random)
        pools = [sets] if leader is None else [sets[::2], _crossed(leader, sets[1::2], random)]
        found = _thinned(model, pools)
        winners.append(_best(found, 2))
        squares = found.squares.min()
        if squares < least * (1 - CLEARLY):
            idle = 0
        elif leader is not None:
            idle += 1
        if squares < least:
            leader = winners[-1][0]
            least = squares
        if idle >= patience or least < PERFECT:
            break
    return np.vstack(winners)


def _crossed(leader: np.ndarray, sets: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Copies of the leading set of constants, in each of which a few neighbouring constants (often
    those of one term) come from one of the other sets.
    """
    first = random.integers(-1, len(leader), size=(len(sets), 1))
    offset = np.arange(len(leader)) - first
    return np.where(
        (offset >= 0) & (offset < random.integers(2, 5, size=first.shape)), sets, leader
    )


def _thinned(model: TypedModel, pools: list[np.ndarray]) -> Point:
    """Take starting sets downhill in stages, and let fewer of them go on after each. Every pool of
    starts has its own share of the first stage.
    """
    n = sum(map(len, pools))
    odds, steps = STAGES[0]
    starts = [_best(model.projected(sets), len(sets) // odds + 1) for sets in pools]
    found = model.descended(np.vstack(starts), steps)
    for odds, steps in STAGES[1:]:
        found = model.descended(_best(found, n // odds + 2), steps)
    return found


def _best(point: Point, n: int) -> np.ndarray:
    """The n sets of constants with the least squares, in order."""
    return point.constants[np.argsort(point.squares, kind="stable")[:n]]


def _some_rows(model: TypedModel, n: int, random: np.random.Generator) -> np.ndarray:
    """The positions of about n of a model's rows. Each column's extremes are among them, since a
    formula is most often undefined there.
    """
    if len(model.y) <= 1.25 * n:
        return np.arange(len(model.y))
    columns = [*model.columns.values(), model.y]
    extremes = [end(values) for values in columns for end in (np.argmin, np.argmax)]
    return np.union1d(random.choice(len(model.y), n, replace=False), extremes)


def from_best_origin(
    model: TypedModel, given: Mapping[str, float], origins: dict[str, float]
) -> Expr:
    """The fitted formula: as typed, unless an origin alone lets its constants be found.

    That is so for a*exp(b*year), whose `a` is too small for a float. An origin is never put into a
    formula whose meaning it would change, such as a*year.
    """
    constants = best_constants(model, given)
    origins = {name: origin for name, origin in origins.items() if name in model.columns}
    while origins and model.names:
        moved = replace(model, formula=shifted(model.formula, origins))
        found = best_constants(moved, given)
        absorbed = {name: at for name, at in origins.items() if absorbs_shift(moved, found, name)}
        if absorbed == origins:
            ratio = (moved.squares(found) + PERFECT) / (model.squares(constants) + PERFECT)
            slower = any(slower_waves(model, constants)) and not any(slower_waves(moved, found))
            gains = ratio < 1 + CLEARLY if slower and not given else ratio < 1 - CLEARLY
            return moved.at(found) if gains else model.at(constants)
        origins = absorbed
    return model.at(constants)


def absorbs_shift(model: TypedModel, constants: np.ndarray, name: str) -> bool:
    """Whether the constants can undo a shift of this variable. One that the user has fixed or
    bounded must keep its meaning, and so does not help. A bound of 0 only fixes its sign.
    """
    leaves = {**model.columns, **dict(zip(model.names, constants, strict=True))}
    slope = np.nan_to_num(differentiate(model.formula, leaves, [name])[1][name] * model.weight)
    jacobian = model.linearise(constants[None]).slopes[0].T
    if model.bounds:
        low, high = model.bounds
        is_sign = np.isin(np.abs(model.bounds), [0, np.inf]).all(axis=0)
        jacobian[:, ~is_sign | (low == high)] = 0
    jacobian /= np.abs(jacobian).max(axis=0, initial=1e-300)
    left = slope - jacobian @ np.linalg.lstsq(jacobian, slope, rcond=None)[0]
    return len(slope) > len(constants) and bool(np.linalg.norm(left) < 1e-7 * np.linalg.norm(slope))
