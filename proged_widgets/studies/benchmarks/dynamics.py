"""Differential equations rediscovered from one trajectory, by the protocol of ODEBench."""

from __future__ import annotations

import json
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from proged_widgets import storage
from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.postfix import CONST, encode
from proged_widgets.algebra.tree import Expr, constant, fold
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.dynamics.systems.solving import solution
from proged_widgets.errors import InputError
from proged_widgets.fitting.polish import linearise, polish
from proged_widgets.fitting.programs import form_of
from proged_widgets.fitting.rermse import rms
from proged_widgets.kernels.workspace import Rows
from proged_widgets.results.systems.result import SystemResult, discover_ode
from proged_widgets.results.verdict import CONFIDENT

TIMES, GOOD = np.linspace(0, 10, 150), 0.9
Rates = dict[str, Expr]
Finder = Callable[[Trajectories, float, int], tuple[Rates, float]]  # also gives its confidence


class KnownSystem(NamedTuple):
    """The true rates of x0, x1..., and two starts."""

    id: int
    name: str
    rates: Rates
    starts: np.ndarray


class Outcome(NamedTuple):
    """What one method made of one system."""

    id: int
    method: str
    seconds: float
    reconstructed: bool
    generalised: bool  # from both starts
    exact: bool
    share: float
    answer: str


def read_systems(path: str | os.PathLike[str]) -> list[KnownSystem]:
    """The systems in a JSON list of objects with `id`, `name`, `rates` and two `starts`."""
    try:
        return [*map(_known, json.loads(storage.read_file(path, 10**7)))]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is no list of systems with id, name, rates and starts: {error}"
        ) from None


def _known(saved: dict) -> KnownSystem:
    names = [f"x{at}" for at in range(len(saved["rates"]))]
    texts = (re.sub(r"cot\((\w+)\)", r"(cos(\1)/sin(\1))", text) for text in saved["rates"])
    rates = {name: parse_formula(text, names) for name, text in zip(names, texts, strict=True)}
    return KnownSystem(
        saved["id"], saved["name"], rates, np.reshape(saved["starts"], (2, len(names))) * 1.0
    )


def proged(data: Trajectories, seconds: float, seed: int) -> tuple[Rates, float]:
    """The winner of `discover_ode`, and its share."""
    return winner(discover_ode(data, seconds=seconds, seed=seed))


def winner(result: SystemResult) -> tuple[Rates, float]:
    """The rates of the best system and its share of the posterior; no rates if none has won."""
    return (result.best.internal.formulas, result.share(result.best)) if result.best else ({}, 0.0)


def outcomes(
    systems: Sequence[KnownSystem],
    methods: Mapping[str, Finder],
    noise: float,
    seconds: float,
    seed: int,
) -> Iterator[Outcome]:
    """Each method's outcome on each system in turn. A method sees the noisy trajectory alone."""
    for system in systems:
        paths = [simulated(system.rates, start) for start in system.starts]
        errors = np.random.default_rng([seed, system.id]).normal(size=paths[0].shape)
        columns = dict(zip(system.rates, (paths[0] * (1 + noise * errors)).T, strict=True))
        for method, find in methods.items():
            began = time.perf_counter()
            rates, share = find(Trajectories({"t": TIMES, **columns}), seconds, seed)
            spent = time.perf_counter() - began
            text = "; ".join(map(to_text, rates.values()))
            first, second = (
                bool(rates) and r_squared(path, simulated(rates, path[0])) > GOOD for path in paths
            )
            exact = bool(rates) and has_the_form(rates, system.rates, np.vstack(paths))
            yield Outcome(system.id, method, spent, first, first and second, exact, share, text)


def simulated(rates: Rates, start: np.ndarray, times: np.ndarray = TIMES) -> np.ndarray:
    """A column for each state; NaN from where the solution is lost."""
    return solution(
        rates, {}, start, times, np.full(len(start), np.abs(start).max() + 1e-3), 1e-10, 4000
    )


def r_squared(true: np.ndarray, found: np.ndarray) -> float:
    """R², with each state weighted by its variance."""
    with np.errstate(all="ignore"):
        return float(
            np.nan_to_num(1 - np.mean((true - found) ** 2) / true.var(axis=0).mean(), nan=-1)
        )


@np.errstate(all="ignore")
def has_the_form(found: Rates, true: Rates, points: np.ndarray) -> bool:
    """Whether other values of its numbers make each rate the true one, with no term left idle, on
    points scattered among both trajectories."""
    x = np.ascontiguousarray(np.random.default_rng(0).permuted(points, axis=0).T)
    for name, rate in found.items():
        y = evaluate(true[name], dict(zip(true, x, strict=True)))
        x_ = np.ascontiguousarray(x[:, np.isfinite(y)])
        y = y[np.isfinite(y)]
        rows = Rows(x_, y, 1 / (np.abs(y) + np.median(np.abs(y))), 0, len(y))
        code = polish(form_of(encode(fold(rate, _freed), list(true)))[0], rows)
        residuals, slopes = linearise(code, rows)
        effects = np.abs(slopes * code["value"][code["op"] == CONST]).max(axis=0)
        if not rms(residuals) < 1e-7 or (effects < 1e-7).any():
            return False
    return True


def _freed(node: Expr, args: list[Expr]) -> Expr:
    """A fixed number as a constant, unless it is an exponent or 1."""
    if node.op == "number" and abs(node.value) != 1:
        return constant(float(node.value))
    return node._replace(args=(args[0], node.args[1]) if node.op == "**" else tuple(args))


def summary(made: Sequence[Outcome]) -> pd.DataFrame:
    """For each method: how many systems it got right in each sense, and how often it was sure."""
    table = pd.DataFrame(made).assign(systems=1)
    table["sure"] = table["share"] >= CONFIDENT
    table["sure and exact"] = table["sure"] & table["exact"]
    counted = ["systems", "reconstructed", "generalised", "exact", "sure", "sure and exact"]
    by_method = table.groupby("method", sort=False)
    return by_method[counted].sum().assign(seconds=by_method["seconds"].median().round(1))
