"""What an equation's fixed numbers cost, beside its fitted constants."""

from __future__ import annotations

import math

from proged_widgets.algebra.numbers import recognise
from proged_widgets.algebra.postfix import CONST, DIV, NUM, POW, POWI, SQRT, SUB, Code

UNNAMED_NUMBER = 15.0  # nats for a fixed number that is no simple one
HIGH_POWER = 6  # a whole exponent above this is nearly as pliable as a constant
FIRM, ROUGH = 6.5, 3.5  # nats: pinned to 0.15%, a number is beyond doubt; to 3%, in full doubt


def doubtful_numbers(code: Code) -> list[int]:
    """The positions of a program's fixed numbers, less the exponents that are whole or a half."""
    ops, values = [*code["op"].tolist(), NUM], code["value"].tolist()
    return [
        at
        for at, value in enumerate(values)
        if ops[at] == NUM and not (ops[at + 1] == POW and 2 * value % 1 == 0)
    ]


def number_charges(code: Code, constant_charge: float, firmness: list[float]) -> float:
    """The nats that it takes to state a program's fixed numbers.

    `firmness` is, for each doubtful number, the nats to which the data pin it. Units are arbitrary,
    so a round number that is only roughly pinned is as a rule a coincidence, and costs nearly as
    much as a constant. So does the unwritten 1 in front of a law that has no scale.
    """
    total = 0.0
    for op, _, _, value in code.tolist():
        if op == NUM:
            simple = recognise(value)
            total += simple.cost if simple else UNNAMED_NUMBER
        elif op == POWI and value > 2:
            total += math.log(value / 2) + (value > HIGH_POWER) * min(0.5 * constant_charge, 4)
    if not firmness and constant_charge < FIRM and not _has_scale(code):
        firmness = [constant_charge]
    doubts = (min(max((FIRM - nats) / (FIRM - ROUGH), 0), 1) for nats in firmness)
    return total + sum(doubts) * 0.93 * constant_charge


def _has_scale(code: Code) -> bool:
    """Whether a program's constants can multiply its value by any positive number."""
    stack: list[bool] = []
    for op in code["op"].tolist():
        if op <= NUM:
            stack.append(op == CONST)
        elif op <= POW:
            right, left = stack.pop(), stack.pop()
            stack.append(left and right if op <= SUB else left or right if op <= DIV else left)
        elif op not in (POWI, SQRT):
            stack[-1] = False
    return stack[-1]
