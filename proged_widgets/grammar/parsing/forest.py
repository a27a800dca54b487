"""Sums and maxima over the parse trees of a forest, in logarithms.

`weights` are the rules' log probabilities, followed by a 0 for NO_RULE.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from typing import TypeVar

import numpy as np

from proged_widgets.grammar.measures.fixed_point import LEAK, Matrix, Term, least_fixed_point
from proged_widgets.grammar.parsing.earley import NO_RULE, Edge, Forest
from proged_widgets.grammar.rules import Steps

Vertex = TypeVar("Vertex")  # a node of a forest, or an item of a chart
Choice = tuple[float, tuple[int, tuple[Vertex, ...]]]  # the nats that an edge loses, and the edge
_Stack = tuple[Vertex, "_Stack[Vertex]"] | None  # an immutable stack: its top and the rest


def inside(forest: Forest, weights: Sequence[float]) -> list[float]:
    """For each node, the log of the summed probability of its trees, endlessly many or not."""
    if forest.cycles:
        return _inside_with_cycles(forest, weights)
    logs: list[float] = []
    for edges in forest.edges:
        scores = [_score(weights, edge, logs) for edge in edges]
        top = max(scores)
        logs.append(top + math.log(sum([math.exp(score - top) for score in scores])))
    return logs


def rule_counts(forest: Forest, weights: Sequence[float]) -> np.ndarray:
    """How often the sentence's tree uses each rule, on average over all its trees."""
    logs = inside(forest, weights)
    uses = []  # each edge's node, its rule, and its share of the node's probability
    links = [(0, 0, 0.0)]  # each child of each edge, with the edge's node and share; never empty
    for node, edges in enumerate(forest.edges):
        for edge in edges:
            share = math.exp(_score(weights, edge, logs) - logs[node])
            uses.append((node, edge[0], share))
            links += [(child, node, share) for child in edge[1]]
    size = len(logs)
    passed_down = Matrix(size, *map(np.array, zip(*links, strict=True)))
    visits = passed_down.factorised(LEAK if forest.cycles else 0).solve(
        np.eye(1, size, size - 1)[0]
    )
    counts = np.zeros(len(weights))
    for node, rule, share in uses:
        counts[rule] += visits[node] * share
    return counts[:NO_RULE]


def best_first(forest: Forest, weights: Sequence[float]) -> Iterator[Steps]:
    """The leftmost derivations in a forest, from the most probable down."""
    logs, best = _viterbi(forest, partial(_score, weights))

    def choices(node: int) -> list[Choice[int]]:
        """A node's edges, the best first, each with the nats that it loses to the best one."""
        others = (edge for edge in forest.edges[node] if edge is not best[node])
        return [(0.0, best[node]), *((logs[node] - _score(weights, e, logs), e) for e in others)]

    return ranked(len(logs) - 1, choices)


def ranked(root: Vertex, choices: Callable[[Vertex], list[Choice[Vertex]]]) -> Iterator[Steps]:
    """The leftmost derivations below a node, from the most probable down.

    `choices(node)` lists the node's edges, the best first. Each derivation is finished along best
    edges, and every other edge on the way is queued with the probability that it loses.
    """
    order = count(1)
    queue: list[tuple[float, int, _Stack[int], _Stack[Vertex]]] = [(0.0, 0, None, (root, None))]
    while queue:
        loss, _, steps, pending = heapq.heappop(queue)
        while pending:
            node, rest = pending
            (_, best), *others = choices(node)
            for worse, edge in others:
                heapq.heappush(queue, (loss + worse, next(order), *_take(edge, steps, rest)))
            steps, pending = _take(best, steps, rest)
        rules = []
        while steps:
            rule, steps = steps
            rules.append(rule)
        yield tuple(reversed(rules))


def _take(
    edge: tuple[int, tuple[Vertex, ...]], steps: _Stack[int], pending: _Stack[Vertex]
) -> tuple[_Stack[int], _Stack[Vertex]]:
    """The rules used so far and the nodes still to expand, after choosing this edge."""
    rule, below = edge
    for child in reversed(below):
        pending = (child, pending)
    return steps if rule == NO_RULE else (rule, steps), pending


def lowest_height(forest: Forest) -> int:
    """The height of the lowest tree in a forest."""

    def minus_height(edge: Edge, scores: Sequence[float]) -> float:
        rule, below = edge
        tallest = min((scores[child] for child in below), default=0)
        return tallest if rule == NO_RULE else tallest - 1

    return -int(_viterbi(forest, minus_height)[0][-1])


def _score(weights: Sequence[float], edge: Edge, logs: Sequence[float]) -> float:
    """An edge's log probability: its rule's weight, plus the `logs` of the nodes below it."""
    score = weights[edge[0]]
    for child in edge[1]:
        score += logs[child]
    return score


def _viterbi(
    forest: Forest, score_of: Callable[[Edge, list[float]], float]
) -> tuple[list[float], list[Edge]]:
    """For each node, the highest score of any of its trees, and the edge at the top of that tree.

    `score_of(edge, scores)` gives the score of an edge from the scores of the nodes below it.
    """
    scores = [-math.inf] * len(forest.edges)
    best = [edges[0] for edges in forest.edges]
    for group in forest.cycles or [list(range(len(scores)))]:
        improved = True
        while improved:
            improved = False
            for node in group:
                for edge in forest.edges[node]:
                    if (score := score_of(edge, scores)) > scores[node]:
                        scores[node] = score
                        best[node] = edge
                        improved = bool(forest.cycles)
    return scores, best


def _inside_with_cycles(forest: Forest, weights: Sequence[float]) -> list[float]:
    """For each node of a forest with cycles, the log of the summed probability of its trees.

    A cycle stays within one span, so each span's nodes are the unknowns of a small system. Each
    unknown is measured as a multiple of its best tree's probability, which avoids underflow.
    """
    logs, _ = _viterbi(forest, partial(_score, weights))
    for group in forest.cycles:
        place = {node: index for index, node in enumerate(group)}
        terms = []
        for node in group:
            for edge in forest.edges[node]:
                factors = [place[child] for child in edge[1] if child in place]
                share = math.exp(_score(weights, edge, logs) - logs[node])
                terms.append(Term(place[node], share, factors))
        for node, ratio in zip(group, least_fixed_point(terms, len(group)), strict=True):
            logs[node] += math.log(max(ratio, 1))
    return logs
