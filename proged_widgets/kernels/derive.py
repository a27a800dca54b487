"""`generate_sample`, compiled: derivations drawn from flat rule tables, and read as programs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.canonical import mix
from proged_widgets.algebra.postfix import (
    ADD,
    MAX_NODES,
    MUL,
    NUM,
    POW,
    SUB,
    VAR,
    Code,
    is_extremum,
    put,
)
from proged_widgets.kernels.compiling.jit import inner, kernel
from proged_widgets.kernels.rng import Random, below, pick, uniform

MAX_RULES = 1000  # a longer derivation is cut off
CELLS, RUN = 256, 2
OPEN, CLOSE, NEGATE, FOREIGN, COMMA = range(50, 55)  # kinds of token, beside the opcodes
CUT_OFF, MALFORMED = 0, -1  # what `translate` returns in place of a length


class Children(NamedTuple):
    """Each rule's nonterminals, last first, as a stack takes them. RUN spare items end them all."""

    firsts: np.ndarray
    counts: np.ndarray
    items: np.ndarray


class Tables(NamedTuple):
    """A grammar as arrays. Nonterminal 0 is the start; terminal t is written -1 - t."""

    first_choice: np.ndarray  # for each nonterminal, where its part of the next two begins
    choices: np.ndarray  # rule numbers
    cumulative: np.ndarray  # running sums of their probabilities
    guide: np.ndarray  # for each nonterminal and each of CELLS rolls, the rule; -1 at a boundary
    children: Children
    lhs: np.ndarray  # for each rule
    first_symbol: np.ndarray  # for each rule, where its part of the next begins
    symbols: np.ndarray
    tokens: Code  # each terminal's instruction. A function's value is its namesake column, or -1


class Derivations(NamedTuple):
    """Leftmost derivations laid end to end. An empty one was cut off."""

    rules: np.ndarray
    bounds: np.ndarray


@inner
def draw(tables: Tables, symbol: int, random: Random, stack: np.ndarray, out: np.ndarray) -> int:
    """Write a random derivation from a nonterminal; its length, or 0 if it does not fit."""
    stack[0] = symbol
    top = 1
    length = 0
    (firsts, counts, children) = tables.children
    while top:
        top = top - 1
        roll = uniform(random)
        rule = tables.guide[stack[top], int(roll * CELLS)]
        if rule < 0:
            low = tables.first_choice[stack[top]]
            high = tables.first_choice[stack[top] + 1]
            rule = tables.choices[low + pick(roll, tables.cumulative[low:high])]
        if length + top >= len(out) or top + counts[rule] + RUN > len(stack):
            return 0
        for at in range(RUN):  # to copy too many is faster than to count
            stack[top + at] = children[firsts[rule] + at]
        for at in range(RUN, counts[rule]):
            stack[top + at] = children[firsts[rule] + at]
        out[length] = rule
        length = length + 1
        top = top + counts[rule]
    return length


@kernel
def draw_samples(tables: Tables, seed: int, first: int, marks: np.ndarray, out: Derivations) -> int:
    """Draw the samples numbered from `first` on; how many fitted. Each has its own random state."""
    random = marks[1, :1]
    for sample in range(len(out.bounds) - 1):
        at = out.bounds[sample]
        if at + MAX_RULES > len(out.rules):
            return sample
        random[0] = mix(mix(seed, 0), first + sample)
        room = out.rules[at : at + MAX_RULES]
        out.bounds[sample + 1] = at + draw(tables, 0, random, marks[0], room)
    return len(out.bounds) - 1


@inner
def _subtree_end(tables: Tables, rules: np.ndarray, at: int) -> int:
    """Where the part of a derivation that begins with the rule at `at` ends."""
    waiting = 1
    while waiting:
        waiting = waiting - 1 + tables.children.counts[rules[at]]
        at = at + 1
    return at


@kernel
def regrow(
    tables: Tables, old: Derivations, seed: int, marks: np.ndarray, out: Derivations
) -> None:
    """Copy each derivation with one random subtree drawn anew; draw an empty one whole."""
    random = marks[1, :1]
    random[0] = seed
    for index in range(len(old.bounds) - 1):
        rules = old.rules[old.bounds[index] : old.bounds[index + 1]]
        at = out.bounds[index]
        cut = below(random, len(rules))
        end = _subtree_end(tables, rules, cut) if len(rules) else 0
        room = out.rules[at + cut : at + MAX_RULES - len(rules) + end]
        grown = draw(tables, tables.lhs[rules[cut]] if len(rules) else 0, random, marks[0], room)
        for kept in range(len(rules) if grown else 0):
            if not cut <= kept < end:
                out.rules[at + (kept if kept < cut else kept - end + cut + grown)] = rules[kept]
        out.bounds[index + 1] = at + (len(rules) - end + cut + grown if grown else 0)


@inner
def _spell(tables: Tables, rules: np.ndarray, stack: np.ndarray, tokens: np.ndarray) -> int:
    """Write the terminals that a derivation yields; how many, or 0 if they do not fit."""
    stack[0] = 0
    top = 1
    used = 0
    length = 0
    while top:
        top -= 1
        if stack[top] < 0:
            tokens[length] = -1 - stack[top]
            length += 1
            continue
        first = tables.first_symbol[rules[used]]
        last = tables.first_symbol[rules[used] + 1]
        used += 1
        if length + top + last - first > len(tokens):
            return 0
        for at in range(last - 1, first - 1, -1):
            stack[top] = tables.symbols[at]
            top += 1
    return length


@inner
def _binding(op: int) -> int:
    """How tightly a waiting operator holds its arguments; 0 for a bracket or a function."""
    return 3 if op == NEGATE else 1 if op <= SUB else 2 if op < POW else 4 if op == POW else 0


@inner
def _release(stack: np.ndarray, top: int, binding: int, out: Code, length: int) -> tuple[int, int]:
    """Write the waiting operators that hold at least this tightly; the new top and length."""
    while top and _binding(stack[top - 1]) >= binding:
        top -= 1
        if stack[top] == NEGATE:
            length = put(out, put(out, length, NUM, -1.0), MUL, 0.0)
        else:
            length = put(out, length, stack[top], 0.0)
    return top, length


@inner
def translate(tables: Tables, rules: np.ndarray, marks: np.ndarray, out: Code) -> int:
    """Write a derivation's program by shunting-yard method; its length, or why there is none."""
    stack = marks[2]
    tokens = marks[3, : MAX_NODES - 2]
    count = _spell(tables, rules, stack, tokens) if len(rules) else 0
    top = 0
    length = 0
    room = len(tokens) - count
    operand_next = True
    for at in range(count):
        op = int(tables.tokens[tokens[at]].op)
        value = tables.tokens[tokens[at]].value
        if POW < op < OPEN and (at + 1 == count or tables.tokens[tokens[at + 1]].op != OPEN):
            op = VAR if value >= 0 else FOREIGN
        if operand_next and op <= NUM:
            length = put(out, length, op, value)
            operand_next = False
        elif operand_next and (op == SUB or POW < op <= OPEN):
            stack[top] = NEGATE if op == SUB else op
            top = top + 1
            room = room - (op == SUB)
        elif not operand_next and ADD <= op <= POW:
            top, length = _release(stack, top, _binding(op) + (op == POW), out, length)
            stack[top] = op
            top = top + 1
            operand_next = True
        elif not operand_next and op in (CLOSE, COMMA):
            top, length = _release(stack, top, 1, out, length)
            wants_comma = top > 1 and stack[top - 1] == OPEN and is_extremum(stack[top - 2])
            if not top or wants_comma != (op == COMMA):
                return MALFORMED
            if wants_comma:  # which takes the bracket's place
                stack[top - 1] = COMMA
                operand_next = True
                continue
            top -= 1
            if top and POW < stack[top - 1] < OPEN:
                top, length = top - 1, put(out, length, stack[top - 1], 0.0)
        elif op != ADD:
            return MALFORMED
        if room < 0:
            return CUT_OFF
    if count == 0 or operand_next:
        return MALFORMED if count else CUT_OFF
    top, length = _release(stack, top, 1, out, length)
    return MALFORMED if top else length
