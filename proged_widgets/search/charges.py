"""What an equation's fixed numbers cost, beside its fitted constants."""

from __future__ import annotations

import math

from proged_widgets.algebra.numbers import recognise
from proged_widgets.algebra.postfix import CONST, DIV, NUM, POW, POWI, SQRT, SUB, Code

UNNAMED_NUMBER = 15.0  # nats for a fixed number that is no simple one
FIRM = 6.5  # the nats, about three digits, to which a round number must hold to be beyond doubt


def number_charges(code: Code, constant_charge: float) -> float:
    """The nats that it takes to state a program's fixed numbers.

    Units are arbitrary, so in rough data a round coefficient is as a rule a coincidence. There it
    costs nearly as much as a constant. So does the unwritten 1 of a law that has no scale, and an
    exponent other than a whole or a half one.
    """
    total, doubtful, instructions = 0.0, 0, code.tolist()
    for at, (op, _, _, value) in enumerate(instructions):
        if op == NUM:
            simple = recognise(value)
            total += simple.cost if simple else UNNAMED_NUMBER
            is_exponent = at + 1 < len(code) and instructions[at + 1][0] == POW
            doubtful += not (is_exponent and 2 * value % 1 == 0)
        elif op == POWI and value > 2:
            total += math.log(value / 2)
    doubt = min(constant_charge, FIRM - constant_charge)
    return total + doubt * (doubtful or not _has_scale(code)) if doubt > 0 else total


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
