"""A run's candidates as JSON. Operations and columns go by name, so opcodes are free to change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from proged_widgets.algebra.canonical import canonical_form
from proged_widgets.algebra.postfix import (
    INSTRUCTION,
    MAX_NODES,
    NAMES,
    OPCODES,
    Code,
    arity,
    decode,
)
from proged_widgets.algebra.tree import EXTREMA, FUNCTIONS, OPERATORS
from proged_widgets.errors import InputError
from proged_widgets.fitting.likelihood import PLAIN, Fit, Likelihood
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.programs import constants_in
from proged_widgets.kernels.workspace import MAX_CONSTANTS
from proged_widgets.results.saved.fields import (
    LARGEST,
    damage,
    field,
    is_real,
    real,
    require,
    whole,
)
from proged_widgets.search.archive import Candidate

_VALUED = ("const", "number", "powi")
_MAX_EXPONENT = 10**6
_PART = "equations"


def candidate_json(candidate: Candidate, columns: Sequence[str]) -> dict[str, Any]:
    """A candidate as JSON values. A prior of zero has the logarithm null."""
    fit = candidate.fit
    return {
        "postfix": program_json(fit.code, columns),
        "key": f"{int(fit.key) % 2**64:016x}",
        "error": float(fit.error),
        "score": float(fit.score),
        "misfit": float(fit.misfit),
        "noise": fit.noise.kind,
        "outliers": list(fit.noise.outliers),
        "log_prior": float(candidate.log_prior) if candidate.log_prior > -math.inf else None,
        "number": int(candidate.number),
        "sample": int(candidate.sample),
    } | ({} if fit.by_group is None else {"by_group": fit.by_group.tolist()})


def program_json(code: Code, columns: Sequence[str]) -> list[list[Any]]:
    """A program's instructions."""
    return [_step(NAMES[op], value, columns) for op, _, _, value in code.tolist()]


def _step(name: str, value: float, columns: Sequence[str]) -> list[Any]:
    """One instruction: its name, and its column or value if it has one."""
    if name == "var":
        return [name, columns[int(value)]]
    return [name, value] if name in _VALUED else [name]


def read_candidate(saved: Any, likelihood: Likelihood, forms: int, version: int) -> Candidate:
    """The checked candidate of a run that has seen so many forms."""
    fit = Fit(
        key=_key(field(saved, "key", str)),
        code=read_program(field(saved, "postfix", list), likelihood.columns),
        error=real(saved, "error", low=0),
        score=real(saved, "score"),
        misfit=real(saved, "misfit", low=0),
        noise=PLAIN if version == 1 else _noise(saved, likelihood),
    )
    fit = _rescored(fit, likelihood) if version == 1 else fit
    if "by_group" in saved:
        fit = fit._replace(by_group=_by_group(field(saved, "by_group", list), fit, likelihood))
    impossible = saved.get("log_prior", 0) is None
    log_prior = -math.inf if impossible else real(saved, "log_prior", high=1)
    sample = whole(saved, "sample") if "sample" in saved else 0
    return Candidate(fit, log_prior, whole(saved, "number", -1, forms - 1), sample=sample)


def _noise(saved: Any, likelihood: Likelihood) -> Noise:
    """The noise, if it is one that these rows can have."""
    kind = field(saved, "noise", str)
    rows = field(saved, "outliers", list)
    require(kind in likelihood.measurements.units and 2 * len(rows) < likelihood.n, _PART)
    require(all(type(row) is int and 0 <= row < likelihood.n for row in rows), _PART)
    return Noise(kind, tuple(sorted(set(rows))))


def _by_group(rows: list[Any], fit: Fit, likelihood: Likelihood) -> np.ndarray:
    """The constants of each group."""
    require(1 < len(rows) == likelihood.measurements.group_count, _PART)
    require(
        all(type(row) is list and len(row) == constants_in(fit.code) > 0 for row in rows), _PART
    )
    require(all(is_real(value) for row in rows for value in row), _PART)
    return np.array(rows, float)


def _rescored(fit: Fit, likelihood: Likelihood) -> Fit:
    """A fit of version 1, which knew no outliers and had another score, as it is scored now."""
    new = likelihood.best_fit(fit.code)
    return new._replace(key=fit.key, error=fit.error) if new else fit._replace(score=-LARGEST / 4)


def _key(text: str) -> int:
    """The signed 64-bit key that 16 hexadecimal digits spell."""
    require(len(text) == 16 and set(text) <= set("0123456789abcdef"), _PART)
    return int.from_bytes(bytes.fromhex(text), signed=True)


def read_program(steps: list[Any], columns: Sequence[str]) -> Code:
    """The program, if it is one that the kernels can run: they check no bounds themselves."""
    require(len(steps) <= MAX_NODES, _PART)
    code = np.array([_instruction(step, columns) for step in steps], INSTRUCTION)
    depths = np.cumsum([1 - arity(op) for op in code["op"]])
    require(steps and depths.min() == depths[-1] == 1, _PART)
    require(sum(step[0] == "const" for step in steps) <= MAX_CONSTANTS, _PART)
    try:
        canonical_form(decode(code, columns))
    except (InputError, ArithmeticError, RecursionError):
        raise damage(_PART) from None
    return code


def _instruction(step: Any, columns: Sequence[str]) -> tuple[int, int, int, float]:
    """The instruction of one step."""
    match step:
        case ["var", str(column)] if column in columns:
            value = columns.index(column)
        case ["const" | "number", value] if is_real(value):
            pass
        case ["powi", value] if is_real(value, -_MAX_EXPONENT, _MAX_EXPONENT) and value % 1 == 0:
            pass
        case [str(name)] if name in FUNCTIONS + EXTREMA + OPERATORS:
            value = 0
        case _:
            raise damage(_PART)
    return OPCODES[step[0]], 0, 0, float(value)
