"""The canonical form, which makes `x*y + c*x*y` and `c*y*x` one expression.

Every expression becomes a sum of terms, a term a coefficient times a product, and a product a list
of factors with whole exponents, all sorted by hash. A coefficient is a fixed number or a free
constant, which absorbs the numbers and constants that it meets. Parts that hold a free constant
never merge or cancel, because their constants are independent. Brackets are not multiplied out.

This is plain Python over arrays, without recursion, so that the search can compile it unchanged.
"""

from __future__ import annotations

import math
import struct
from typing import Any, TypeAlias

import numpy as np

from proged_widgets.algebra.arrange import arrange
from proged_widgets.algebra.postfix import (
    ADD,
    CONST,
    DIV,
    MAX_NODES,
    MIN,
    MUL,
    NUM,
    POW,
    POWI,
    PROGRAM,
    SQRT,
    SUB,
    VAR,
    Code,
    Integer,
    arity,
    blank,
    call,
    copy,
    decode,
    encode,
    push,
    put,
    record,
)
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.errors import InputError

SUM, PRODUCT, EXPAND = 100, 101, 102  # kinds of node and of task, beside the opcodes
ONE = 0  # the node of the empty product
MAX_EXPONENT = 64  # a choice: a larger whole power is kept as a general one

# A node lists `count` entries from `first` on, and is `open` if it holds a free constant.
NODE = record(kind="i4", open="i4", first="i4", count="i4", key="i8")
# An entry's `weight` is a term's coefficient, a factor's exponent or a variable's column.
ENTRY = record(node="i4", free="i4", weight="f8")

# Room in which canonical forms are built: one record, which a call passes as one pointer.
FORMS = record(
    nodes=(NODE, 8 * MAX_NODES),
    entries=(ENTRY, 64 * MAX_NODES),
    n_nodes="i8",
    n_entries="i8",
    failed="i8",
    stack=("i8", MAX_NODES),
    tasks=PROGRAM,  # a stack of instructions still to be written, and of nodes to EXPAND
)
Forms: TypeAlias = Any


def new_forms() -> Forms:
    """An empty FORMS record, in which one canonical form at a time can be built."""
    return np.zeros(1, FORMS)[0]


def wrapped(number: int) -> int:
    """What is left of an integer in 64 bits, with a sign. Compiled integers wrap by themselves."""
    return ((number + 0x8000000000000000) & 0xFFFFFFFFFFFFFFFF) - 0x8000000000000000


def bits_of(number: float) -> int:
    """The 64 bits of a float, as an integer."""
    return struct.unpack("q", struct.pack("d", number))[0]


def mix(key: Integer, more: Integer) -> int:
    """A 64-bit hash of two 64-bit integers, in that order."""
    key = (int(key) ^ int(more)) * 0x2545F4914F6CDD1D + 0x632BE5AB
    key = wrapped((key ^ ((key >> 32) & 0xFFFFFFFF)) * 0x5851F42D4C957F2D)
    return key ^ ((key >> 29) & 0x7FFFFFFFF)


def entries_of(forms: Forms, node: int) -> np.ndarray:
    """The terms of a sum, the factors of a product, or the arguments of a function."""
    first = forms.nodes[node].first
    return forms.entries[first : first + forms.nodes[node].count]


def _append(forms: Forms, node: int, free: int, weight: float) -> None:
    """Add an entry to the node that is being built. A fixed weight that is not finite makes the
    whole form fail.
    """
    entry = forms.entries[forms.n_entries]
    entry.node = node
    entry.free = free
    entry.weight = weight
    forms.n_entries += 1
    if not free and not math.isfinite(weight):
        forms.failed = 1


def _close(forms: Forms, kind: Integer, first: int) -> int:
    """Finish a node of this kind from the entries appended since position `first`, and return its
    number. Its key is a hash of those entries.
    """
    key = int(kind)
    is_open = 0
    for entry in forms.entries[first : forms.n_entries]:
        weight = 1 if entry.free else bits_of(entry.weight)
        key = mix(mix(key, forms.nodes[entry.node].key), weight)
        is_open |= entry.free | forms.nodes[entry.node].open
    node = forms.nodes[forms.n_nodes]
    node.kind = kind
    node.open = is_open
    node.key = key
    node.first = first
    node.count = forms.n_entries - first
    forms.n_nodes += 1
    return forms.n_nodes - 1


def _single(forms: Forms, kind: Integer, node: int, free: int, weight: float) -> int:
    """Make a node of this kind that has one entry, and return its number."""
    _append(forms, node, free, weight)
    return _close(forms, kind, forms.n_entries - 1)


def _merge(forms: Forms, kind: Integer, left: int, right: int, scale: float) -> int:
    """Make the node of left + scale·right for two sums, or of left · right^scale for two products.

    Both lists of entries are sorted by key, and so is the result. Equal entries are combined unless
    they hold a free constant.
    """
    nodes = forms.nodes
    entries = forms.entries
    first = forms.n_entries
    i = nodes[left].first
    j = nodes[right].first
    i_end = i + nodes[left].count
    j_end = j + nodes[right].count
    while i < i_end or j < j_end:
        a = entries[i]
        b = entries[j]
        both = i < i_end and j < j_end
        if both and nodes[a.node].key == nodes[b.node].key and not nodes[a.node].open:
            weight = a.weight + scale * b.weight
            if a.free or b.free or weight != 0:
                _append(forms, a.node, a.free | b.free, weight)
            i += 1
            j += 1
        elif j == j_end or (both and nodes[a.node].key <= nodes[b.node].key):
            _append(forms, a.node, a.free, a.weight)
            i += 1
        else:
            _append(forms, b.node, b.free, scale * b.weight)
            j += 1
    return _close(forms, kind, first)


def _as_term(forms: Forms, total: int) -> tuple[int, int, float]:
    """A sum seen as one term: the node of its product, whether its coefficient is free, and that
    coefficient. A sum of several terms becomes a product of one bracket.
    """
    node = forms.nodes[total]
    if node.count == 0:
        return ONE, 0, 0.0
    if node.count > 1:
        return _single(forms, PRODUCT, total, 0, 1.0), 0, 1.0
    term = forms.entries[node.first]
    return term.node, term.free, term.weight


def _absorbs(forms: Forms, product: int, coefficient: float) -> bool:
    """Whether the product has a bracket whose terms all have free coefficients. If so, those are
    scaled so that the bracket takes in `coefficient`."""
    for factor in entries_of(forms, product):
        if forms.nodes[factor.node].kind == SUM and abs(factor.weight) == 1:
            terms = entries_of(forms, factor.node)
            for term in terms:
                if not term.free:
                    break
            else:
                for term in terms:
                    term.weight *= np.float64(coefficient) ** factor.weight
                return True
    return False


def _as_sum(forms: Forms, product: int, free: int, coefficient: float) -> int:
    """The node of the sum that is one term: a product times a coefficient, which may be free."""
    if not free and coefficient == 0:
        return _close(forms, SUM, forms.n_entries)
    node = forms.nodes[product]
    if node.open and _absorbs(forms, product, coefficient):
        free, coefficient = 0, 1.0
    if node.count == 1 and not free and abs(coefficient) == 1:
        factor = forms.entries[node.first]
        if forms.nodes[factor.node].kind == SUM and factor.weight == 1:
            return _merge(forms, SUM, ONE, factor.node, coefficient)
    return _single(forms, SUM, product, free, coefficient)


def _multiply(forms: Forms, left: int, right: int, exponent: float) -> int:
    """The node of left · right^exponent, where both are sums and the exponent is whole."""
    a, a_free, a_weight = _as_term(forms, left)
    b, b_free, b_weight = _as_term(forms, right)
    b_is_zero = not b_free and b_weight == 0
    if b_is_zero and exponent < 0:
        forms.failed = 1
    if b_is_zero or (not a_free and a_weight == 0):
        return _close(forms, SUM, forms.n_entries)
    weight = a_weight * (b_weight if exponent == 1 else np.float64(b_weight) ** exponent)
    return _as_sum(forms, _merge(forms, PRODUCT, a, b, exponent), a_free | b_free, weight)


def _as_scalar(forms: Forms, total: int) -> tuple[bool, int, float]:
    """Whether a sum is a lone number or constant; if so, whether it is free, and its value."""
    if forms.nodes[total].count > 1:
        return False, 0, 0.0
    product, free, value = _as_term(forms, total)
    return forms.nodes[product].count == 0, free, value


def _lift(forms: Forms, factor: int) -> int:
    """The node of the sum whose only term has this one factor."""
    return _single(forms, SUM, _single(forms, PRODUCT, factor, 0, 1.0), 0, 1.0)


def _function(forms: Forms, op: Integer, argument: int) -> int:
    """The node of a function of a sum. A function of a constant is just another constant."""
    is_lone, free, value = _as_scalar(forms, argument)
    if is_lone:
        return _as_sum(forms, ONE, free, call(op, value))
    return _lift(forms, _single(forms, op, argument, 0, 1.0))


def _binary(forms: Forms, op: Integer, left: int, right: int) -> int:
    """The node of the power, minimum or maximum of two sums."""
    a_is_lone, a_free, a = _as_scalar(forms, left)
    b_is_lone, b_free, b = _as_scalar(forms, right)
    if a_is_lone and b_is_lone:
        value = np.float64(a) ** b if op == POW else min(a, b) if op == MIN else max(a, b)
        return _as_sum(forms, ONE, a_free | b_free, value)
    if op != POW:  # the order of the arguments does not matter
        first = forms.nodes[left]
        if first.key == forms.nodes[right].key and not first.open:
            return left
        if first.key > forms.nodes[right].key:
            left, right = right, left
    elif b_is_lone and not b_free:
        if abs(b) == 0.5:
            left = _function(forms, SQRT, left)
            b *= 2
        if b == np.rint(b) and abs(b) <= MAX_EXPONENT:
            one = _as_sum(forms, ONE, 0, 1.0)
            return _multiply(forms, one, left, b) if b else one
    _append(forms, left, 0, 1.0)
    _append(forms, right, 0, 1.0)
    return _lift(forms, _close(forms, op, forms.n_entries - 2))


def build(forms: Forms, code: Code) -> int:
    """Build a program's canonical form in `forms`, and return its root node. Returns -1 if the
    program is undefined, like x/0, or too large.
    """
    forms.n_nodes = 0
    forms.n_entries = 0
    forms.failed = 0
    _close(forms, PRODUCT, forms.n_entries)
    stack = forms.stack
    top = -1
    for node in code:
        op = int(node.op)
        top += 1 - arity(op)
        left = stack[top]
        if op == VAR:
            result = _lift(forms, _single(forms, VAR, ONE, 0, node.value))
        elif op <= NUM:
            result = _as_sum(forms, ONE, int(op == CONST), node.value)
        elif op <= SUB:
            result = _merge(forms, SUM, left, stack[top + 1], 1.0 if op == ADD else -1.0)
        elif op <= DIV:
            result = _multiply(forms, left, stack[top + 1], 1.0 if op == MUL else -1.0)
        elif op == POWI:
            result = _binary(forms, POW, left, _as_sum(forms, ONE, 0, node.value))
        elif arity(op) == 2:
            result = _binary(forms, op, left, stack[top + 1])
        else:
            result = _function(forms, op, left)
        stack[top] = result
        if forms.failed or forms.n_entries > len(forms.entries) - 4 * MAX_NODES:
            return -1
    return stack[0]


def _plan_term(forms: Forms, product: int, free: int, coefficient: float) -> None:
    """Push the tasks that write one term: its coefficient, its numerator, then its divisors."""
    tasks = forms.tasks
    bottom = tasks.length
    factors = entries_of(forms, product)
    has_numerator = False
    for factor in factors:
        has_numerator |= factor.weight > 0
    if free or coefficient != 1 or not has_numerator:
        push(tasks, CONST if free else NUM, coefficient)
    for op in (MUL, DIV):
        for factor in factors:
            if (factor.weight > 0) == (op == MUL):
                is_first = tasks.length == bottom
                push(tasks, EXPAND, factor.node)
                if abs(factor.weight) != 1:
                    push(tasks, POWI, abs(factor.weight))
                if not is_first:
                    push(tasks, op)


def _plan_sum(forms: Forms, terms: np.ndarray) -> None:
    """Push the tasks that write a sum of these terms, with the subtracted ones last."""
    is_first = True
    for op in (ADD, SUB):
        for term in terms:
            if (term.free != 0 or term.weight > 0) == (op == ADD):
                coefficient = term.weight if is_first or op == ADD else -term.weight
                _plan_term(forms, term.node, term.free, coefficient)
                if not is_first:
                    push(forms.tasks, op)
                is_first = False
    if is_first:
        push(forms.tasks, NUM)


def write(forms: Forms, root: int, out: Code) -> int:
    """Write the program of a canonical form to `out`. Returns its length: 0 if it does not fit."""
    tasks = forms.tasks
    tasks.length = 0
    push(tasks, EXPAND, root)
    first = len(out)  # tasks come off the stack last first, so `out` is filled from its end
    while tasks.length:
        tasks.length -= 1
        task = tasks.code[tasks.length]
        if first == 0:
            return 0
        if task.op != EXPAND:
            first -= 1
            put(out, first, task.op, task.value)
            continue
        node = int(task.value)
        kind = forms.nodes[node].kind
        entries = entries_of(forms, node)
        if kind == SUM:
            _plan_sum(forms, entries)
        elif kind == VAR:
            push(tasks, VAR, entries[0].weight)
        else:
            for entry in entries:
                push(tasks, EXPAND, entry.node)
            push(tasks, kind)
    return copy(out[first:], out)


def canonical_form(expr: Expr) -> tuple[int, Expr]:
    """An integer key that all expressions of one canonical form share, and that form as a tree in
    textbook order.
    """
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
