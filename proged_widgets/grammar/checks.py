"""What makes a list of rules a probabilistic grammar, and what to say where it is not one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from proged_widgets.grammar.limits import MAX_NONTERMINALS, MAX_RULE_LENGTH, MAX_RULES
from proged_widgets.grammar.rules import Rule, nonterminals_of

SUM_TOLERANCE = 1e-9
Node = TypeVar("Node", bound=Hashable)


class Fault(NamedTuple):
    """What is wrong and how to mend it, with the index of the rule that shows it."""

    rule: int
    message: str


def faults(rules: Sequence[Rule]) -> list[Fault]:
    """Every reason why the rules, whose first expands the start symbol, are no grammar."""
    return structural_faults(rules) or list(_bad_sums(rules))


def structural_faults(rules: Sequence[Rule]) -> list[Fault]:
    """The faults that no change of probabilities would mend."""
    if too_large := list(_too_large(rules)):
        return too_large[:1]
    return sorted([*_undefined(rules), *_repeated(rules), *_useless(rules)])


def finishing(rules: Iterable[Rule]) -> set[str]:
    """The nonterminals from which these rules can derive a string of terminals."""
    heads, missing, users = list[str](), list[int](), defaultdict(list)
    for index, rule in enumerate(rules):
        heads.append(rule.lhs)
        missing.append(len(needs := nonterminals_of(rule)))
        for name in needs:
            users[name].append(index)
    ready, done = [index for index, count in enumerate(missing) if not count], set[str]()
    while ready:
        done.add(name := heads[ready.pop()])
        for index in users.pop(name, ()):
            missing[index] -= 1
            if not missing[index]:
                ready.append(index)
    return done


def reachable(rules: Iterable[Rule], start: str) -> set[str]:
    """The nonterminals that a derivation from `start` can meet."""
    children, seen, frontier = _children(rules), set(), {start}
    while frontier:
        seen |= frontier
        frontier = {child for name in frontier for child in children.get(name, ())} - seen
    return seen


def components(graph: Mapping[Node, Iterable[Node]]) -> Iterator[list[Node]]:
    """The groups of nodes that lead to each other, each after those that it leads to (Tarjan)."""
    low: dict[Node, float] = {}  # the lowest place on the stack to which a node is known to lead
    stack: list[Node] = []
    path: list[tuple[int, Iterator[Node]]] = [(-1, iter(graph))]
    while path:
        place, rest = path[-1]
        if (
            new := next((node for node in rest if node in graph and node not in low), None)
        ) is not None:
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


def totals(weights: Iterable[tuple[str, float]]) -> dict[str, float]:
    """The sum of the weights of each nonterminal."""
    groups = defaultdict(list)
    for name, weight in weights:
        groups[name].append(weight)
    return {name: math.fsum(group) for name, group in groups.items()}


def _children(rules: Iterable[Rule]) -> dict[str, set[str]]:
    """The nonterminals on the right of each nonterminal's rules."""
    children = defaultdict(set)
    for rule in rules:
        children[rule.lhs].update(nonterminals_of(rule))
    return children


def _first_rules(rules: Sequence[Rule]) -> dict[str, int]:
    """The index of the first rule of each nonterminal."""
    return {rule.lhs: index for index, rule in reversed(list(enumerate(rules)))}


def _too_large(rules: Sequence[Rule]) -> Iterator[Fault]:
    if len(rules) > MAX_RULES:
        yield Fault(MAX_RULES, f"A grammar can have {MAX_RULES:,} rules at most. Remove some.")
    firsts = sorted(_first_rules(rules).values())
    if len(firsts) > MAX_NONTERMINALS:
        message = f"A grammar can have {MAX_NONTERMINALS:,} nonterminals at most. Remove some."
        yield Fault(firsts[MAX_NONTERMINALS], message)
    for index, rule in enumerate(rules):
        if len(rule.rhs) > MAX_RULE_LENGTH:
            yield Fault(index, f"A rule can have {MAX_RULE_LENGTH} symbols at most. Split it.")


def _undefined(rules: Sequence[Rule]) -> Iterator[Fault]:
    known = {rule.lhs for rule in rules}
    for index, rule in enumerate(rules):
        for name in nonterminals_of(rule):
            if name not in known:
                known.add(name)
                remedy = f"Add a rule {name} -> ..., or write '{name}' in quotes if it is a token."
                yield Fault(index, f"{name} is undefined: no rule expands it. {remedy}")


def _repeated(rules: Sequence[Rule]) -> Iterator[Fault]:
    first: dict[object, int] = {}
    for index, rule in enumerate(rules):
        if first.setdefault((rule.lhs, rule.rhs), index) != index:
            yield Fault(index, f"The rule {rule} is given twice. Keep one, with the summed weight.")


def _bad_sums(rules: Sequence[Rule]) -> Iterator[Fault]:
    firsts = _first_rules(rules)
    for name, total in totals((rule.lhs, rule.probability) for rule in rules).items():
        if abs(total - 1) > SUM_TOLERANCE:
            yield Fault(firsts[name], bad_sum(name, total))


def bad_sum(name: str, total: float) -> str:
    """The message for a nonterminal whose probabilities do not sum to 1."""
    return (
        f"The probabilities of {name} sum to {total:.10g}, not 1. "
        "Change them, or normalise the grammar (normalize=True)."
    )


def _useless(rules: Sequence[Rule]) -> Iterator[Fault]:
    """Unreachable and never-finishing symbols. Neither is blamed on the symbols that use it."""
    firsts, start = _first_rules(rules), rules[0].lhs
    undefined = {name for rule in rules for name in nonterminals_of(rule)} - set(firsts)
    finishes = finishing([*rules, *(Rule(name, (), 1) for name in undefined)])
    reached = reachable(rules, start)
    endless = _on_cycles([rule for rule in rules if rule.lhs not in finishes])
    for name, index in firsts.items():
        if name not in reached:
            cause = f"{name} is unreachable from the start symbol {start}, which is defined first."
            yield Fault(index, f"{cause} Use it in a rule, or remove it.")
        elif name in endless:
            cause = f"{name} never finishes: each of its rules needs a symbol that never does."
            yield Fault(index, f"{cause} Give it a rule with tokens only.")


def _on_cycles(rules: Sequence[Rule]) -> set[str]:
    """The nonterminals that these rules can lead back to themselves."""
    below = _children(rules)
    groups = components(below)
    return {name for group in groups for name in group if len(group) > 1 or name in below[name]}
