"""The best constants for a user's formula: from the user's start, or by a global search.

Each round of the search screens many starts and takes the best of them downhill. Later rounds keep
most of the leader's constants and redraw the rest, which finds one peak or period at a time. The
effort is counted, not timed, so the same formula and data always give the same answer.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from proged_widgets.algebra.tree import size, walk
from proged_widgets.fitting.formula.aliases import slower_waves
from proged_widgets.fitting.formula.descent import (
    PERFECT,
    TIE,
    Population,
    descend,
    polish,
    project,
    squares_at,
)
from proged_widgets.fitting.formula.model import Model, linear_constants
from proged_widgets.fitting.formula.signs import plainest
from proged_widgets.fitting.formula.starts import WAVES, draw_starts

SEARCHED_ROWS, POLISHED_ROWS = 200, 5000
STARTS = 600  # a round, for a formula of ordinary size
WORK = 4e7  # nodes × constants × rows × starts, beyond which a round has fewer starts
STAGES = ((8, 6), (30, 12), (100, 40))  # one start in so many goes on, for so many steps
ROUNDS, PATIENCE = 20, 6


def best_constants(model: Model, given: Mapping[str, float]) -> np.ndarray:
    """The constants with the least squares that can be found; undefined ones if nothing fits."""
    if not model.names:
        return np.zeros(0)
    random = np.random.default_rng(0)
    linear = linear_constants(model)
    some = model.on(_some_rows(model, POLISHED_ROWS, random))
    if all(name in given or at in linear for at, name in enumerate(model.names)):
        rivals = _from_start(some, np.array([given.get(name, 0.0) for name in model.names]), linear)
    else:
        leader = _slowest(some, _searched(some, given, linear, random), given, linear)
        rivals = [plainest(some, leader, linear)]
    best = _first_best(some, rivals)
    return best if len(some.y) == len(model.y) else polish(model, best, 30)


def _searched(
    model: Model, given: Mapping[str, float], linear: list[int], random: np.random.Generator
) -> np.ndarray:
    """The best constants that a search on some rows leads to."""
    few = model.on(_some_rows(model, SEARCHED_ROWS, random))
    found = project(model, _search(few, given, linear, random), linear)
    return polish(model, descend(model, found.best(4), linear, 60).best(1).sets[0])


def _slowest(
    model: Model, constants: np.ndarray, given: Mapping[str, float], linear: list[int]
) -> np.ndarray:
    """The constants with the lowest frequencies that fit as well as these."""
    limit = squares_at(model, constants) * (1 + 1e-6) + PERFECT
    for slower in (one for one in slower_waves(model, constants) if one.keys().isdisjoint(given)):
        start = np.array(
            [slower.get(name, c) for name, c in zip(model.names, constants, strict=True)]
        )
        for trial in _phases(model, start, slower):
            found = descend(model, project(model, trial[None], linear), linear, 30).sets[0]
            stays = all(
                np.isclose(found[model.names.index(n)], c, 1e-2, 0) for n, c in slower.items()
            )
            if stays and squares_at(model, found := polish(model, found)) <= limit:
                return _slowest(model, found, given, linear)
    return constants


def _phases(model: Model, start: np.ndarray, slower: Mapping[str, float]) -> Iterator[np.ndarray]:
    """The start, then with each other constant reversed or moved as a phase might have to be."""
    yield start
    for at in (at for at, name in enumerate(model.names) if name not in slower):
        for value in (-start[at], start[at] + 1, start[at] + 2, start[at] + 3.5, start[at] + 5):
            yield np.where(np.arange(len(start)) == at, value, start)


def _from_start(model: Model, start: np.ndarray, linear: list[int]) -> list[np.ndarray]:
    """Where two kinds of descent lead from a start. Either may stall where the other does not."""
    projected = descend(model, project(model, start[None], linear), linear, 200)
    return [polish(model, start), polish(model, projected.sets[0])]


def _first_best(model: Model, rivals: list[np.ndarray]) -> np.ndarray:
    """The first of the rivals that no other clearly beats."""
    squares = np.array([squares_at(model, rival) for rival in rivals])
    return rivals[np.argmax(squares <= squares.min() * (1 + TIE))]


def _search(
    model: Model, given: Mapping[str, float], linear: list[int], random: np.random.Generator
) -> np.ndarray:
    """The winners of each round, until several rounds in a row have gained nothing."""
    cost = size(model.formula) * len(model.names) * len(model.y)
    n = int(np.clip(WORK / cost, 20, STARTS))
    has_wave = any(node.op in WAVES for node in walk(model.formula))
    patience = PATIENCE if has_wave else min(PATIENCE, len(model.names) - len(linear) + 1)
    winners = []
    leader = None
    least = np.inf
    idle = 0
    for _ in range(ROUNDS):
        sets = draw_starts(model, n, given, random)
        groups = [sets] if leader is None else [sets[::2], _crossed(leader, sets[1::2], random)]
        population = _thinned(model, groups, linear)
        winners.append(population.sets)
        idle = 0 if population.squares[0] < least * (1 - 1e-4) else idle + (least < np.inf)
        if population.squares[0] < least:
            leader = population.sets[0]
            least = population.squares[0]
        if idle >= patience or least < PERFECT:
            break
    return np.vstack(winners)


def _crossed(leader: np.ndarray, sets: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The leader with a few neighbouring constants, often one term's, taken from each set."""
    first = random.integers(-1, len(leader), size=(len(sets), 1))
    offset = np.arange(len(leader)) - first
    return np.where(
        (offset >= 0) & (offset < random.integers(2, 5, size=first.shape)), sets, leader
    )


def _thinned(model: Model, groups: list[np.ndarray], linear: list[int]) -> Population:
    """The few starts that get furthest downhill. Each group has its share of the first stage."""
    n = sum(map(len, groups))
    (odds, _) = STAGES[0]
    starts = [project(model, sets, linear).best(len(sets) // odds + 1) for sets in groups]
    population = Population(*map(np.concatenate, zip(*starts, strict=True)))
    for odds, steps in STAGES:
        population = descend(model, population.best(n // odds + 2), linear, steps)
    return population.best(2)


def _some_rows(model: Model, n: int, random: np.random.Generator) -> np.ndarray:
    """About n rows. Each column's extremes are among them, since a formula fails there first."""
    if len(model.y) <= 1.25 * n:
        return np.arange(len(model.y))
    columns = [*model.columns.values(), model.y]
    extremes = [end(values) for values in columns for end in (np.argmin, np.argmax)]
    return np.union1d(random.choice(len(model.y), n, replace=False), extremes)
