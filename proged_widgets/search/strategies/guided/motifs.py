"""Groups of variables, such as ω·t or x - y, that recur inside the equations found so far.

A rough fit usually finds a law's dimensionless group long before the function that is applied to
it. Offered as one operand, the group turns a search in many variables into a search in one.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from proged_widgets.algebra.arrange import factors, multiply, terms
from proged_widgets.algebra.tree import Expr, variables, walk


def motifs_of(exprs: Iterable[Expr]) -> list[Expr]:
    """The motifs, each as often as it occurs."""
    return [motif for expr in exprs for motif in _within(expr, outermost=True)]


def _within(expr: Expr, outermost: bool = False) -> Iterator[Expr]:
    """The monomial of each inner term, the ratios of neighbouring ones, and each plain bracket."""
    parts = [factors(term) for term in terms(expr)]
    powers = [Counter({base: n for base, n in part if _is_plain(base)}) for part in parts]
    if not outermost:
        yield from filter(None, map(_primitive, powers))
        if len(parts) == 2 and all(node.op != "const" for node in walk(expr)):
            yield expr
    for first, second in zip(powers, powers[1:], strict=False):
        ratio = first.copy()
        ratio.subtract(second)
        if first and second and (motif := _primitive(ratio)):
            yield motif
    for base in (base for part in parts for base, _ in part if variables(base)):
        if base.args:
            yield from _within(base if base.op in ("+", "-") else base.args[0])


def _is_plain(base: Expr) -> bool:
    """Whether a factor is a variable, or the sum or difference of two."""
    leaves = [node.op for node in walk(base) if node.op not in ("+", "-", "neg")]
    return leaves in (["var"], ["var", "var"])


def _primitive(powers: Counter[Expr]) -> Expr | None:
    """The monomial of two or more variables of which these powers are a whole power."""
    used = [(base, n) for base, n in powers.items() if n]
    common = math.gcd(*(n for _, n in used))
    return multiply([(base, n // common) for base, n in used]) if len(used) > 1 else None
