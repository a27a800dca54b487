"""The canonical form, which makes `x*y + c*x*y` and `c*y*x` one expression.

Every expression becomes a sum of terms, a term a coefficient times a product, and a product a list
of factors with whole exponents, all sorted by hash. A coefficient is a fixed number or a free
constant, which absorbs the numbers and constants that it meets. Parts that hold a free constant
never merge or cancel, because their constants are independent. Brackets are not multiplied out.

This is plain Python over arrays, without recursion, so that the search can compile it unchanged.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from proged_widgets.algebra.arrange import arrange
from proged_widgets.algebra.postfix import (
    ADD,
    CONST,
    DIV,
    INSTRUCTION,
    MAX_NODES,
    MIN,
    MUL,
    NUM,
    POW,
    POWI,
    SQRT,
    SUB,
    VAR,
    Code,
    arity,
    blank,
    call,
    decode,
    encode,
    is_extremum,
    put,
    record,
)
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.errors import InputError

SUM, PRODUCT, EXPAND = 100, 101, 102  # kinds of node and of task, beside the opcodes
ONE = 0  # the node of the empty product
NODES, ENTRIES, FAILED = 0, 1, 2  # what `Forms.used` counts
MAX_EXPONENT = 64

# A node lists `count` entries from `first` on, and is `open` if it holds a free constant.
NODE = record(kind="i4", open="i4", first="i4", count="i4", key="i8")
# An entry's `weight` is a term's coefficient, a factor's exponent or a variable's column.
ENTRY = record(node="i4", free="i4", weight="f8")

# Room in which canonical forms are built: one record, which a call passes as one pointer.
FORMS = record(
    nodes=(NODE, 8 * MAX_NODES),
    entries=(ENTRY, 64 * MAX_NODES),
    used=("i8", 3),
    stack=("i8", MAX_NODES),
    tasks=(INSTRUCTION, 8 * MAX_NODES),
)
Forms: TypeAlias = Any


def new_forms() -> Forms:
    """Room for the canonical form of one program at a time."""
    return np.zeros(1, FORMS)[0]


def mix(key: Any, more: Any) -> Any:
    """A 64-bit hash of two 64-bit integers, in that order."""
    key = (np.int64(key) ^ np.int64(more)) * np.int64(0x2545F4914F6CDD1D) + np.int64(0x632BE5AB)
    key = (key ^ ((key >> 32) & 0xFFFFFFFF)) * np.int64(0x5851F42D4C957F2D)
    return key ^ ((key >> 29) & 0x7FFFFFFFF)


def _append(forms: Forms, node: int, free: int, weight: float) -> None:
    """Add an entry to the node under construction."""
    entry = forms.entries[forms.used[ENTRIES]]
    entry.node = node
    entry.free = free
    entry.weight = weight
    forms.used[ENTRIES] += 1
    if not free and not np.isfinite(weight):
        forms.used[FAILED] = 1


def _close(forms: Forms, kind: int, first: int) -> int:
    """A new node of the entries appended since `first`."""
    key = np.int64(kind)
    is_open = 0
    for at in range(first, forms.used[ENTRIES]):
        entry = forms.entries[at]
        weight = np.int64(1) if entry.free else np.float64(entry.weight).view(np.int64)
        key = mix(mix(key, forms.nodes[entry.node].key), weight)
        is_open |= entry.free | forms.nodes[entry.node].open
    node = forms.nodes[forms.used[NODES]]
    node.kind = kind
    node.open = is_open
    node.key = key
    node.first = first
    node.count = forms.used[ENTRIES] - first
    forms.used[NODES] += 1
    return forms.used[NODES] - 1


def _single(forms: Forms, kind: int, node: int, free: int, weight: float) -> int:
    """A new node with one entry."""
    _append(forms, node, free, weight)
    return _close(forms, kind, forms.used[ENTRIES] - 1)


def _merge(forms: Forms, kind: int, left: int, right: int, scale: float) -> int:
    """The entries of two sums or products, the right one's weights scaled and like ones added."""
    nodes = forms.nodes
    entries = forms.entries
    first = forms.used[ENTRIES]
    i = nodes[left].first
    j = nodes[right].first
    i_end = i + nodes[left].count
    j_end = j + nodes[right].count
    while i < i_end or j < j_end:
        a = entries[i]
        b = entries[j]
        both = i < i_end and j < j_end
        if both and nodes[a.node].key == nodes[b.node].key and not nodes[a.node].open:
            if a.free or b.free or a.weight + scale * b.weight != 0:
                _append(forms, a.node, a.free | b.free, a.weight + scale * b.weight)
            i = i + 1
            j = j + 1
        elif j == j_end or (both and nodes[a.node].key <= nodes[b.node].key):
            _append(forms, a.node, a.free, a.weight)
            i += 1
        else:
            _append(forms, b.node, b.free, scale * b.weight)
            j += 1
    return _close(forms, kind, first)


def _as_term(forms: Forms, total: int) -> tuple[int, int, float]:
    """A sum as one term: its product, whether its coefficient is free, and that coefficient."""
    node = forms.nodes[total]
    if node.count == 0:
        return ONE, 0, 0.0
    if node.count > 1:
        return _single(forms, PRODUCT, total, 0, 1.0), 0, 1.0
    term = forms.entries[node.first]
    return term.node, term.free, term.weight


def _absorbs(forms: Forms, product: int, coefficient: float) -> bool:
    """Move a coefficient into a bracket whose terms all have free ones; whether there is one."""
    nodes = forms.nodes
    entries = forms.entries
    for at in range(nodes[product].first, nodes[product].first + nodes[product].count):
        bracket = nodes[entries[at].node]
        exponent = entries[at].weight
        free = bracket.kind == SUM and abs(exponent) == 1
        for term in range(bracket.first, bracket.first + bracket.count):
            free = free and entries[term].free != 0
        if free:
            for term in range(bracket.first, bracket.first + bracket.count):
                entries[term].weight *= coefficient**exponent
            return True
    return False


def _as_sum(forms: Forms, product: int, free: int, coefficient: float) -> int:
    """The sum that is this one term."""
    if not free and coefficient == 0:
        return _close(forms, SUM, forms.used[ENTRIES])
    if forms.nodes[product].open and _absorbs(forms, product, coefficient):
        free, coefficient = 0, 1.0
    if forms.nodes[product].count == 1 and not free and abs(coefficient) == 1:
        factor = forms.entries[forms.nodes[product].first]
        if forms.nodes[factor.node].kind == SUM and factor.weight == 1:
            return _merge(forms, SUM, ONE, factor.node, coefficient)
    return _single(forms, SUM, product, free, coefficient)


def _multiply(forms: Forms, left: int, right: int, exponent: float) -> int:
    """The sum for left · right^exponent."""
    a, a_free, a_weight = _as_term(forms, left)
    b, b_free, b_weight = _as_term(forms, right)
    if not b_free and b_weight == 0 and exponent < 0:
        forms.used[FAILED] = 1
    if (not a_free and a_weight == 0) or (not b_free and b_weight == 0):
        return _as_sum(forms, ONE, 0, 0.0)
    weight = b_weight if exponent == 1 else b_weight**exponent
    return _as_sum(
        forms, _merge(forms, PRODUCT, a, b, exponent), a_free | b_free, a_weight * weight
    )


def _is_scalar(forms: Forms, total: int) -> bool:
    """Whether a sum is a lone number or constant."""
    node = forms.nodes[total]
    return node.count == 0 or (node.count == 1 and _is_one(forms, forms.entries[node.first].node))


def _is_one(forms: Forms, product: int) -> bool:
    """Whether a product is empty."""
    return forms.nodes[product].count == 0


def _lift(forms: Forms, factor: int) -> int:
    """The sum that is this one factor."""
    return _single(forms, SUM, _single(forms, PRODUCT, factor, 0, 1.0), 0, 1.0)


def _function(forms: Forms, op: Any, argument: int) -> int:
    """The sum for a function of a sum. A function of a constant is just another constant."""
    if not _is_scalar(forms, argument):
        return _lift(forms, _single(forms, op, argument, 0, 1.0))
    _, free, weight = _as_term(forms, argument)
    return _as_sum(forms, ONE, free, call(op, weight))


def _power(forms: Forms, base: int, exponent: int) -> int:
    """The sum for one sum raised to another."""
    if _is_scalar(forms, exponent):
        _, free, weight = _as_term(forms, exponent)
        if _is_scalar(forms, base):
            _, base_free, value = _as_term(forms, base)
            return _as_sum(forms, ONE, free | base_free, np.float64(value) ** weight)
        if not free and weight == 0:
            return _as_sum(forms, ONE, 0, 1.0)
        if not free and weight == np.rint(weight) and abs(weight) <= MAX_EXPONENT:
            return _multiply(forms, _as_sum(forms, ONE, 0, 1.0), base, weight)
        if not free and abs(weight) == 0.5:
            root = _function(forms, SQRT, base)
            return _multiply(forms, _as_sum(forms, ONE, 0, 1.0), root, 2 * weight)
    return _pair(forms, np.int64(POW), base, exponent)


def _pair(forms: Forms, op: Any, first: int, second: int) -> int:
    """The sum that is one factor with two arguments."""
    _append(forms, first, 0, 1.0)
    _append(forms, second, 0, 1.0)
    return _lift(forms, _close(forms, op, forms.used[ENTRIES] - 2))


def _extremum(forms: Forms, op: Any, left: int, right: int) -> int:
    """The sum for the lesser or the greater of two sums."""
    a = forms.nodes[left]
    b = forms.nodes[right]
    if _is_scalar(forms, left) and _is_scalar(forms, right):
        (_, a_free, x) = _as_term(forms, left)
        (_, b_free, y) = _as_term(forms, right)
        return _as_sum(forms, ONE, a_free | b_free, min(x, y) if op == MIN else max(x, y))
    if a.key == b.key and not a.open:
        return left
    return _pair(forms, op, left, right) if a.key <= b.key else _pair(forms, op, right, left)


def build(forms: Forms, code: Code) -> int:
    """The node of a program's canonical form; -1 if it is undefined, like x/0, or too large."""
    forms.used[NODES] = 0
    forms.used[ENTRIES] = 0
    forms.used[FAILED] = 0
    _close(forms, PRODUCT, forms.used[ENTRIES])
    stack = forms.stack
    top = -1
    for at in range(len(code)):
        op = np.int64(code[at].op)
        value = code[at].value
        top += 1 - arity(op)
        if op == VAR:
            stack[top] = _lift(forms, _single(forms, VAR, ONE, 0, value))
        elif op <= NUM:
            stack[top] = _as_sum(forms, ONE, int(op == CONST), value)
        elif op <= SUB:
            stack[top] = _merge(forms, SUM, stack[top], stack[top + 1], 1.0 if op == ADD else -1.0)
        elif op <= DIV:
            stack[top] = _multiply(forms, stack[top], stack[top + 1], 1.0 if op == MUL else -1.0)
        elif op <= POWI:
            exponent = stack[top + 1] if op == POW else _as_sum(forms, ONE, 0, value)
            stack[top] = _power(forms, stack[top], exponent)
        elif is_extremum(op):
            stack[top] = _extremum(forms, op, stack[top], stack[top + 1])
        else:
            stack[top] = _function(forms, op, stack[top])
        if forms.used[FAILED] or forms.used[ENTRIES] > len(forms.entries) - 4 * MAX_NODES:
            return -1
    return stack[0]


def _plan_term(forms: Forms, top: int, term: Any, sign: float) -> int:
    """Push the tasks that write a term: its coefficient, its numerator, then its divisors."""
    product = forms.nodes[term.node]
    tasks = forms.tasks
    factors = forms.entries[product.first : product.first + product.count]
    above = 0
    for at in range(len(factors)):
        above += factors[at].weight > 0
    begun = term.free != 0 or sign * term.weight != 1 or above == 0
    if begun:
        top = put(tasks, top, CONST if term.free else NUM, sign * term.weight)
    for op in range(MUL, DIV + 1):
        for at in range(len(factors)):
            if (factors[at].weight > 0) == (op == MUL):
                top = put(tasks, top, EXPAND, float(factors[at].node))
                if abs(factors[at].weight) != 1:
                    top = put(tasks, top, POWI, abs(factors[at].weight))
                top = put(tasks, top, op, 0.0) if begun else top
                begun = True
    return top


def _plan_sum(forms: Forms, top: int, terms: Any) -> int:
    """Push the tasks that write a sum, with the subtracted terms last."""
    bottom = top
    for op in range(ADD, SUB + 1):
        for at in range(len(terms)):
            if (terms[at].free != 0 or terms[at].weight > 0) == (op == ADD):
                begun = top > bottom
                top = _plan_term(forms, top, terms[at], -1.0 if begun and op == SUB else 1.0)
                top = put(forms.tasks, top, op, 0.0) if begun else top
    return top if top > bottom else put(forms.tasks, top, NUM, 0.0)


def write(forms: Forms, root: int, out: Code) -> int:
    """Write the program of a canonical form; its length, or 0 if it does not fit."""
    tasks = forms.tasks
    length = 0
    top = put(tasks, length, EXPAND, float(root))
    while top > 0:
        top -= 1
        if length == len(out):
            return 0
        if tasks[top].op != EXPAND:
            length = put(out, length, int(tasks[top].op), tasks[top].value)
            continue
        node = forms.nodes[int(tasks[top].value)]
        entries = forms.entries[node.first : node.first + node.count]
        if node.kind == SUM:
            top = _plan_sum(forms, top, entries)
        elif node.kind == VAR:
            top = put(tasks, top, VAR, entries[0].weight)
        else:
            for at in range(len(entries)):
                top = put(tasks, top, EXPAND, float(entries[at].node))
            top = put(tasks, top, int(node.kind), 0.0)
    for at in range(length // 2):  # tasks come off the stack last first
        op = int(out[at].op)
        value = out[at].value
        mirror = length - 1 - at
        put(out, at, int(out[mirror].op), out[mirror].value)
        put(out, mirror, op, value)
    return length


def canonical_form(expr: Expr) -> tuple[int, Expr]:
    """A key that expressions of one canonical form share, and that form."""
    columns = sorted(variables(expr))
    code = encode(expr, columns)
    forms = new_forms()
    out = blank()
    if len(code) > MAX_NODES:
        raise InputError(f"The expression has more than {MAX_NODES} parts. Try a shorter one.")
    with np.errstate(all="ignore"):
        root = build(forms, code)
    length = write(forms, root, out) if root >= 0 else 0
    if not length:
        raise InputError("The expression is undefined: it divides by zero, for example.")
    form = arrange(decode(out[:length], columns), columns)
    return hash((int(forms.nodes[root].key), *columns)), form
