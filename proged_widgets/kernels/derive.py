"""Derivations, compiled: drawn from flat rule tables or listed by rank, and read as programs.

`draw` is the fast `generate_sample`, and `unrank_samples` the fast enumeration of trees.
"""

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
from proged_widgets.kernels.compiling.jit import inner, kernel, late_kernel
from proged_widgets.kernels.rng import Random, below, pick, uniform

MAX_RULES = 1000  # a choice: a longer derivation is cut off
CELLS = 256  # equal parts of [0, 1), for each of which `Tables.guide` has the rule
RUN = 2  # children that are copied without counting them
OPEN, CLOSE, NEGATE, FOREIGN, COMMA = range(50, 55)  # kinds of token, beside the opcodes
CUT_OFF, MALFORMED = 0, -1  # what `translate` returns in place of a length
LARGEST = 1 << 62  # stands for any count beyond it, which no rank reaches
LOW, HIGH, BASE, NUMBER = range(4)  # of a range of trees: its blocks, a row of `firsts`, its size
OVERALL, IN_HEIGHT = 0, 1  # the rows of `firsts`


class Children(NamedTuple):
    """The nonterminals on each rule's right side, in reverse order so that they can be pushed on a
    stack. Those of rule r are items[firsts[r]:][:counts[r]], and RUN spare items end the array.
    """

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
    """Several leftmost derivations, each a list of rule numbers: the i-th is
    rules[bounds[i]:bounds[i + 1]]. An empty one was cut off for being too long.
    """

    rules: np.ndarray
    bounds: np.ndarray


@inner
def draw(tables: Tables, symbol: int, random: Random, stack: np.ndarray, out: np.ndarray) -> int:
    """Write the rule numbers of a random derivation from a nonterminal to `out`. Returns their
    count, or 0 if they do not fit.
    """
    stack[0] = symbol
    top = 1
    length = 0
    firsts, counts, children = tables.children
    while top:
        top -= 1
        roll = uniform(random)
        rule = tables.guide[stack[top]][int(roll * CELLS)]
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
        length += 1
        top += counts[rule]
    return length


@kernel
def draw_samples(tables: Tables, seed: int, first: int, marks: np.ndarray, out: Derivations) -> int:
    """Fill `out` with the random derivations numbered from `first` on, and return how many it had
    room for. A sample depends only on the seed and on its number.
    """
    random = marks[1][:1]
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
        waiting += tables.children.counts[rules[at]] - 1
        at += 1
    return at


@late_kernel
def regrow(
    tables: Tables, old: Derivations, seed: int, marks: np.ndarray, out: Derivations
) -> None:
    """Copy each old derivation to `out` with one random subtree drawn anew. An empty one is
    replaced by a whole new derivation.
    """
    random = marks[1][:1]
    random[0] = seed
    for index in range(len(old.bounds) - 1):
        rules = old.rules[old.bounds[index] : old.bounds[index + 1]]
        at = out.bounds[index]
        cut = below(random, len(rules))
        end = _subtree_end(tables, rules, cut) if len(rules) else 0
        room = out.rules[at + cut : at + MAX_RULES - len(rules) + end]
        grown = draw(tables, tables.lhs[rules[cut]] if len(rules) else 0, random, marks[0], room)
        out.bounds[index + 1] = at
        if grown:
            shift = at + cut + grown - end  # of the rules after the subtree
            for kept, rule in enumerate(rules):
                if not cut <= kept < end:
                    out.rules[kept + (at if kept < cut else shift)] = rule
            out.bounds[index + 1] = shift + len(rules)


class Blocks(NamedTuple):
    """The derivation trees of a grammar, numbered by rank and divided into blocks.

    A block is a run of trees that share their height, their top rule and their first tallest child.
    Blocks are sorted by nonterminal and rank. Range 0 is all the trees of the start symbol.
    """

    firsts: np.ndarray  # the rank at which each begins, among all trees and those of its height
    rules: np.ndarray
    first_range: np.ndarray  # for each block, where the ranges of its children begin
    ranges: np.ndarray


@inner
def _unrank(blocks: Blocks, rank: int, marks: np.ndarray, out: np.ndarray) -> int:
    """Write the derivation that has this rank to `out`. Returns its length, or 0 if it does not
    fit.
    """
    waiting = marks[0]
    ranks = marks[1]
    top = 1
    length = 0
    waiting[0] = 0
    ranks[0] = rank
    while top:
        top -= 1
        span = blocks.ranges[waiting[top]]
        low = span[LOW]
        high = span[HIGH]
        firsts = blocks.firsts[span[BASE]]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if firsts[middle] <= ranks[top] else (low, middle)
        rest = ranks[top] - firsts[low]
        first = blocks.first_range[low]
        last = blocks.first_range[low + 1]
        if length + top + last - first >= len(out):
            return 0
        out[length] = blocks.rules[low]
        length += 1
        top += last - first
        for child in range(last - first):
            number = blocks.ranges[first + child][NUMBER]
            waiting[top - 1 - child] = first + child
            ranks[top - 1 - child] = rest % number
            rest //= number
    return length


@kernel
def unrank_samples(blocks: Blocks, first: int, marks: np.ndarray, out: Derivations) -> int:
    """Fill `out` with the derivations of consecutive ranks from `first` on, and return how many it
    had room for.
    """
    for sample in range(len(out.bounds) - 1):
        at = out.bounds[sample]
        if at + MAX_RULES > len(out.rules):
            return sample
        room = out.rules[at : at + MAX_RULES]
        out.bounds[sample + 1] = at + _unrank(blocks, first + sample, marks, room)
    return len(out.bounds) - 1


@inner
def _spell(tables: Tables, rules: np.ndarray, stack: np.ndarray, tokens: np.ndarray) -> int:
    """Write the numbers of the terminals that a derivation yields to `tokens`. Returns their count,
    or 0 if they do not fit.
    """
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
    """The precedence of an operator on the stack; 0 for a bracket or a function."""
    if op < POW:
        return 1 if op <= SUB else 2
    return 4 if op == POW else 3 if op == NEGATE else 0


@inner
def _release(stack: np.ndarray, top: int, binding: int, out: Code, length: int) -> tuple[int, int]:
    """Move operators of at least this precedence from the top of the stack to the program `out`.
    Returns the new height of the stack and the new length of the program.
    """
    while top and _binding(stack[top - 1]) >= binding:
        top -= 1
        if stack[top] == NEGATE:
            length = put(out, put(out, length, NUM, -1.0), MUL)
        else:
            length = put(out, length, stack[top])
    return top, length


@inner
def translate(tables: Tables, rules: np.ndarray, marks: np.ndarray, out: Code) -> int:
    """Write the postfix program of a derivation's sentence to `out`, by the shunting-yard method.
    Returns its length, or CUT_OFF if it is too long, or MALFORMED if it is not arithmetic.
    """
    stack = marks[2]
    tokens = marks[3][: MAX_NODES - 2]
    count = _spell(tables, rules, stack, tokens) if len(rules) else 0
    top = 0
    length = 0
    room = len(tokens) - count
    operand_next = True
    for at in range(count):
        token = tables.tokens[tokens[at]]
        op = token.op
        if POW < op < OPEN and (at + 1 == count or tables.tokens[tokens[at + 1]].op != OPEN):
            op = VAR if token.value >= 0 else FOREIGN
        if operand_next and op <= NUM:
            length = put(out, length, op, token.value)
            operand_next = False
        elif operand_next and (op == SUB or POW < op <= OPEN):
            stack[top] = NEGATE if op == SUB else op
            top += 1
            if op == SUB:  # a minus sign takes two instructions
                room -= 1
        elif not operand_next and ADD <= op <= POW:
            if op != POW:  # powers group from the right, and nothing binds more tightly
                top, length = _release(stack, top, _binding(op), out, length)
            stack[top] = op
            top += 1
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
                top -= 1
                length = put(out, length, stack[top])
        elif op != ADD:
            return MALFORMED
        if room < 0:
            return CUT_OFF
    if count == 0 or operand_next:
        return MALFORMED if count else CUT_OFF
    top, length = _release(stack, top, 1, out, length)
    return MALFORMED if top else length
