"""Algorithms on directed graphs, which know nothing of grammars.

A graph maps each node to the nodes that it leads to. SciPy has some of these algorithms, but its
import takes longer than all that a slider computes for a small grammar.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

import numpy as np

Node = TypeVar("Node", bound=Hashable)
Value = TypeVar("Value")


def grouped(pairs: Iterable[tuple[Node, Value]]) -> defaultdict[Node, list[Value]]:
    """The values of (key, value) pairs, listed by key. A key without values has an empty list."""
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return groups


def reachable(graph: Mapping[Node, Iterable[Node]], starts: Iterable[Node]) -> set[Node]:
    """The starting nodes and all the nodes that they lead to."""
    found: set[Node] = set()
    new = set(starts)
    while new:
        found |= new
        new = {other for node in new for other in graph[node]} - found
    return found


def components(graph: Mapping[Node, Iterable[Node]]) -> Iterator[list[Node]]:
    """The strongly connected components: the groups of nodes that all lead to each other.

    Each group comes after the groups that it leads to. Nodes that are not keys of the graph are
    ignored. This is Tarjan's algorithm, without recursion.
    """
    low: dict[Node, float] = {}  # the lowest place on the stack to which a node is known to lead
    stack: list[Node] = []
    path: list[tuple[int, Iterator[Node]]] = [(-1, iter(graph))]
    while path:
        place, rest = path[-1]
        unseen = (node for node in rest if node in graph and node not in low)
        if (new := next(unseen, None)) is not None:
            low[new] = len(stack)
            path.append((len(stack), iter(graph[new])))
            stack.append(new)
        elif path.pop() and path:
            node = stack[place]
            low[node] = min([place, *(low[other] for other in graph[node] if other in low)])
            if low[node] == place:
                low |= dict.fromkeys(stack[place:], math.inf)
                yield stack[place:]
                del stack[place:]


def on_cycles(graph: Mapping[Node, Collection[Node]]) -> set[Node]:
    """The nodes that lead back to themselves."""
    groups = components(graph)
    return {node for group in groups for node in group if len(group) > 1 or node in graph[node]}


def greatest_values(
    size: int,
    sources: int | list[int],
    takers: np.ndarray,
    offers: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The greatest value that each of `size` nodes can get, and the index of the edge that gives
    it.

    The nodes in `sources` start at 1, and the others at 0. Edge i leads to the node `takers[i]`,
    and offers it the value `offers(values)[i]`. Nodes take better offers until there are none. An
    equal offer replaces no other, so the chosen edges never form a cycle.
    """
    values = np.zeros(size)
    choices = np.zeros(size, int)
    values[sources] = 1
    while len(better := np.flatnonzero((offered := offers(values)) > values[takers])):
        np.maximum.at(values, takers[better], offered[better])
        winners = better[offered[better] == values[takers[better]]]
        choices[takers[winners]] = winners
    return values, choices
