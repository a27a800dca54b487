"""What makes a list of rules a probabilistic grammar, and what to say where it is not one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeVar

from proged_widgets.grammar.caching import cached
from proged_widgets.grammar.limits import MAX_NONTERMINALS, MAX_RULE_LENGTH, MAX_RULES
from proged_widgets.grammar.rules import Rule, Symbol

SUM_TOLERANCE = 1e-9
Node = TypeVar("Node", bound=Hashable)


Shapes = tuple[tuple[str, tuple[Symbol, ...]], ...]  # rules without their probabilities


class Shaped(Protocol):
    """A rule, or whatever else has its two sides."""

    @property
    def lhs(self) -> str: ...
    @property
    def rhs(self) -> tuple[Symbol, ...]: ...


class Fault(NamedTuple):
    """What is wrong and how to mend it, with the index of the rule that shows it."""

    rule: int
    message: str


def faults(rules: Sequence[Rule]) -> list[Fault]:
    """Every reason why the rules, whose first expands the start symbol, are no grammar."""
    return structural_faults(rules) or list(_bad_sums(rules))


def structural_faults(rules: Iterable[Shaped]) -> list[Fault]:
    """The faults that no change of probabilities would mend."""
    return list(_structural_faults(_shapes(rules)))


def finishing(rules: Iterable[Shaped]) -> set[str]:
    """The nonterminals from which these rules can derive a string of terminals."""
    return _finishing(_shapes(rules))


def reachable(rules: Iterable[Shaped], start: str) -> set[str]:
    """The nonterminals that a derivation from `start` can meet."""
    return _reachable(_children(_shapes(rules)), start)


def components(graph: Mapping[Node, Iterable[Node]]) -> Iterator[list[Node]]:
    """The groups of nodes that lead to each other, each after those that it leads to (Tarjan)."""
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


def on_cycles(below: Mapping[Node, Collection[Node]]) -> set[Node]:
    """The nodes that lead back to themselves."""
    groups = components(below)
    return {node for group in groups for node in group if len(group) > 1 or node in below[node]}


def totals(weights: Iterable[tuple[str, float]]) -> dict[str, float]:
    """The sum of the weights of each nonterminal."""
    groups = defaultdict(list)
    for name, weight in weights:
        groups[name].append(weight)
    return {name: math.fsum(group) for name, group in groups.items()}


def _shapes(rules: Iterable[Shaped]) -> Shapes:
    return tuple([(rule.lhs, rule.rhs) for rule in rules])


@cached
def _structural_faults(shapes: Shapes) -> list[Fault]:
    if too_large := next(_too_large(shapes), None):
        return [too_large]
    return sorted([*_undefined(shapes), *_repeated(shapes), *_useless(shapes)])


def _finishing(shapes: Shapes) -> set[str]:
    missing = [0] * len(shapes)
    users = defaultdict(list)
    for index, (_, rhs) in enumerate(shapes):
        for name, terminal in rhs:
            if not terminal:
                missing[index] += 1
                users[name].append(index)
    ready = [index for index, count in enumerate(missing) if not count]
    done = set[str]()
    while ready:
        done.add(name := shapes[ready.pop()][0])
        for index in users.pop(name, ()):
            missing[index] -= 1
            if not missing[index]:
                ready.append(index)
    return done


def _reachable(children: Mapping[str, set[str]], start: str) -> set[str]:
    seen = set()
    frontier = {start}
    while frontier:
        seen |= frontier
        frontier = {child for name in frontier for child in children.get(name, ())} - seen
    return seen


def _children(shapes: Shapes) -> dict[str, set[str]]:
    """The nonterminals on the right of each nonterminal's rules."""
    children = defaultdict(set)
    for lhs, rhs in shapes:
        for name, terminal in rhs:
            if not terminal:
                children[lhs].add(name)
    return children


def _first_rules(shapes: Shapes) -> dict[str, int]:
    """The index of the first rule of each nonterminal."""
    return {shapes[index][0]: index for index in reversed(range(len(shapes)))}


def _too_large(shapes: Shapes) -> Iterator[Fault]:
    if len(shapes) > MAX_RULES:
        yield Fault(MAX_RULES, f"A grammar can have {MAX_RULES:,} rules at most. Remove some.")
    firsts = sorted(_first_rules(shapes).values())
    if len(firsts) > MAX_NONTERMINALS:
        message = f"A grammar can have {MAX_NONTERMINALS:,} nonterminals at most. Remove some."
        yield Fault(firsts[MAX_NONTERMINALS], message)
    for index, (_, rhs) in enumerate(shapes):
        if len(rhs) > MAX_RULE_LENGTH:
            yield Fault(index, f"A rule can have {MAX_RULE_LENGTH} symbols at most. Split it.")


def _undefined(shapes: Shapes) -> Iterator[Fault]:
    known = {lhs for lhs, _ in shapes}
    for index, (_, rhs) in enumerate(shapes):
        for name, terminal in rhs:
            if not terminal and name not in known:
                known.add(name)
                remedy = f"Add a rule {name} -> ..., or write '{name}' in quotes if it is a token."
                yield Fault(index, f"{name} is undefined: no rule expands it. {remedy}")


def _repeated(shapes: Shapes) -> Iterator[Fault]:
    first: dict[object, int] = {}
    for index, shape in enumerate(shapes):
        if first.setdefault(shape, index) != index:
            rule = Rule(*shape, 1)
            yield Fault(index, f"The rule {rule} is given twice. Keep one, with the summed weight.")


def _bad_sums(rules: Sequence[Rule]) -> Iterator[Fault]:
    firsts = _first_rules(_shapes(rules))
    for name, total in totals((rule.lhs, rule.probability) for rule in rules).items():
        if abs(total - 1) > SUM_TOLERANCE:
            yield Fault(firsts[name], bad_sum(name, total))


def bad_sum(name: str, total: float) -> str:
    """The message for a nonterminal whose probabilities do not sum to 1."""
    return (
        f"The probabilities of {name} sum to {total:.10g}, not 1. "
        "Change them, or normalise the grammar (normalize=True)."
    )


def _useless(shapes: Shapes) -> Iterator[Fault]:
    """Unreachable and never-finishing symbols. Neither is blamed on the symbols that use it."""
    firsts = _first_rules(shapes)
    children = _children(shapes)
    start = shapes[0][0]
    undefined = set().union(*children.values()) - set(firsts)
    finishes = _finishing((*shapes, *((name, ()) for name in undefined)))
    reached = _reachable(children, start)
    endless = on_cycles({name: children[name] for name in firsts if name not in finishes})
    for name, index in firsts.items():
        if name not in reached:
            cause = f"{name} is unreachable from the start symbol {start}, which is defined first."
            yield Fault(index, f"{cause} Use it in a rule, or remove it.")
        elif name in endless:
            cause = f"{name} never finishes: each of its rules needs a symbol that never does."
            yield Fault(index, f"{cause} Give it a rule with tokens only.")
