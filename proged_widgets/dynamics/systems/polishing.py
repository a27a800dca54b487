"""A system made fit to show: in textbook order, with named constants and their last digits."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import count

import numpy as np

from proged_widgets.algebra.arrange import arrange
from proged_widgets.algebra.postfix import decode, encode
from proged_widgets.algebra.tree import Expr, fold, walk
from proged_widgets.dynamics.fitting.record import Record
from proged_widgets.dynamics.fitting.score import SystemFit
from proged_widgets.dynamics.fitting.shooting import THOROUGH, Guess, Shooter
from proged_widgets.dynamics.systems.system import System


def with_names(formulas: Mapping[str, Expr], record: Record) -> dict[str, Expr]:
    """The formulas, with a name for every constant."""
    taken = {*record.columns, *(node.name for one in formulas.values() for node in walk(one))}
    spare = (f"c{i}" for i in count(1) if f"c{i}" not in taken)

    def named(node: Expr, args: list[Expr]) -> Expr:
        name = node.name or (next(spare) if node.op == "const" else "")
        return node._replace(args=tuple(args), name=name)

    return {state: fold(formula, named) for state, formula in formulas.items()}


def guess_of(
    formulas: Mapping[str, Expr], record: Record, starts: np.ndarray
) -> tuple[Guess, tuple[str, ...]]:
    """The guess that formulas with named constants make, and those names."""
    each = [node.name for one in formulas.values() for node in walk(one) if node.op == "const"]
    names = tuple(dict.fromkeys(each))
    codes = tuple(encode(formula, record.columns) for formula in formulas.values())
    return Guess(codes, starts, tuple(map(names.index, each))), names


def polished(fit: SystemFit, shooter: Shooter) -> System | None:
    """The system of a search's fit, unless it cannot be simulated as it is written."""
    record = shooter.record
    arranged = (arrange(decode(code, record.columns), record.columns) for code in fit.guess.codes)
    formulas = with_names(dict(zip(record.data.states, arranged, strict=True)), record)
    guess, names = guess_of(formulas, record, fit.guess.starts)
    shot = shooter.fit(guess, fit.gain, fit.sigma(record), THOROUGH._replace(steps=3))
    posterior = {"log_prior": fit.log_prior, "log_posterior": fit.log_posterior}
    return shot and System(formulas, names, shot, shooter, **posterior)
