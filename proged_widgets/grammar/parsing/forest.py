"""Sums and maxima over the parse trees of a forest, in logarithms.

`weights` are the rules' log probabilities, followed by a 0 for NO_RULE.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np

from proged_widgets.grammar.measures.fixed_point import Term, least_fixed_point
from proged_widgets.grammar.parsing.earley import NO_RULE, Edge, Forest

Choice = tuple[float, tuple[int, tuple[Any, ...]]]  # an edge, after the nats that it loses
_Link = tuple[Any, Any] | None  # an immutable stack: its top and the rest


def inside(forest: Forest, weights: Sequence[float]) -> list[float]:
    """For each node, the log of the summed probability of its trees, endlessly many or not."""
    if forest.cycles:
        return _inside_with_cycles(forest, weights)
    logs: list[float] = []
    for edges in forest.edges:
        scores = [_score(edge, weights, logs) for edge in edges]
        top = max(scores)
        logs.append(top + math.log(sum([math.exp(score - top) for score in scores])))
    return logs


def rule_counts(forest: Forest, weights: Sequence[float]) -> np.ndarray:
    """How often the sentence's tree uses each rule, on average over its trees."""
    logs = inside(forest, weights)
    visits = [0.0] * (len(logs) - 1) + [1.0]
    counts = [0.0] * len(weights)
    for group in reversed(forest.cycles or [[node] for node in range(len(logs))]):
        choices = [
            (node, edge, math.exp(_score(edge, weights, logs) - logs[node]))
            for node in group
            for edge in forest.edges[node]
        ]
        totals = _with_returns(group, choices, visits) if forest.cycles else visits
        for node, (rule, below), share in choices:
            counts[rule] += totals[node] * share
            for child in below:
                visits[child] += totals[node] * share
    return np.array(counts[:NO_RULE])


def best_first(forest: Forest, weights: Sequence[float]) -> Iterator[tuple[int, ...]]:
    """The leftmost derivations, from the most probable down."""
    logs, best = _viterbi(forest, weights)

    def choices(node: int) -> list[Choice]:
        others = (edge for edge in forest.edges[node] if edge is not best[node])
        return [(0.0, best[node]), *((logs[node] - _score(e, weights, logs), e) for e in others)]

    return ranked(len(logs) - 1, choices)


def ranked(root: Any, choices: Callable[[Any], list[Choice]]) -> Iterator[tuple[int, ...]]:
    """The derivations below a node, given each node's choices, of which the first is the best.

    Each is finished along best edges, and every other turn on the way is queued with its loss.
    """
    order = count(1)
    queue: list[tuple[float, int, _Link, _Link]] = [(0.0, 0, None, (root, None))]
    while queue:
        loss, _, steps, pending = heapq.heappop(queue)
        while pending:
            node, rest = pending
            (_, best), *others = choices(node)
            for worse, edge in others:
                heapq.heappush(queue, (loss + worse, next(order), *_take(edge, steps, rest)))
            steps, pending = _take(best, steps, rest)
        yield _unlinked(steps)


def lowest_height(forest: Forest) -> int:
    """The height of the lowest tree."""
    heights = [math.inf] * len(forest.edges)
    earlier = list[float]()
    while heights != earlier:
        earlier = heights.copy()
        for node, edges in enumerate(forest.edges):
            heights[node] = min(
                (rule != NO_RULE) + max((heights[child] for child in below), default=0)
                for rule, below in edges
            )
    return int(heights[-1])


def _score(edge: Edge, weights: Sequence[float], logs: Sequence[float]) -> float:
    score = weights[edge[0]]
    for child in edge[1]:
        score += logs[child]
    return score


def _take(edge: tuple[int, tuple[Any, ...]], steps: _Link, pending: _Link) -> tuple[_Link, _Link]:
    """The steps so far and the nodes still to expand, after choosing this edge."""
    rule, below = edge
    for child in reversed(below):
        pending = (child, pending)
    return steps if rule == NO_RULE else (rule, steps), pending


def _unlinked(link: _Link) -> tuple[int, ...]:
    """A stack's entries from the bottom up."""
    entries = []
    while link:
        entry, link = link
        entries.append(entry)
    return tuple(reversed(entries))


def _viterbi(forest: Forest, weights: Sequence[float]) -> tuple[list[float], list[Edge]]:
    """For each node, the log probability of its best tree and the edge at the top of that tree."""
    logs = [-math.inf] * len(forest.edges)
    best = [edges[0] for edges in forest.edges]
    for group in forest.cycles or [list(range(len(logs)))]:
        improved = True
        while improved:
            improved = False
            for node in group:
                for edge in forest.edges[node]:
                    if (score := _score(edge, weights, logs)) > logs[node]:
                        logs[node] = score
                        best[node] = edge
                        improved = bool(forest.cycles)
    return logs, best


def _inside_with_cycles(forest: Forest, weights: Sequence[float]) -> list[float]:
    """A cycle stays within one span, so each span's nodes are the unknowns of a small system.

    Measuring each unknown in units of its best tree keeps the system far from underflow.
    """
    logs, _ = _viterbi(forest, weights)
    for group in forest.cycles:
        place = {node: index for index, node in enumerate(group)}
        terms = [
            Term(row, math.exp(_score(edge, weights, logs) - logs[node]), _among(edge, place))
            for node, row in place.items()
            for edge in forest.edges[node]
        ]
        for node, ratio in zip(group, least_fixed_point(terms, len(group)), strict=True):
            logs[node] += math.log(max(ratio, 1))
    return logs


def _with_returns(
    group: list[int], choices: list[tuple[int, Edge, float]], arrivals: list[float]
) -> dict[int, float]:
    """The expected visits to a span's nodes: arrivals from above, and returns around cycles."""
    place = {node: index for index, node in enumerate(group)}
    system = np.eye(len(group)) * (1 + 1e-13)  # solvable even where a cycle is all but certain
    for node, edge, share in choices:
        for child in _among(edge, place):
            system[child, place[node]] -= share
    totals = np.linalg.solve(system, [arrivals[node] for node in group])
    return dict(zip(group, totals.tolist(), strict=True))


def _among(edge: Edge, place: dict[int, int]) -> list[int]:
    """The places of those nodes below an edge that are in the same group."""
    return [place[child] for child in edge[1] if child in place]
