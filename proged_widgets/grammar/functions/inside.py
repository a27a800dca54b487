"""The inside algorithm, over the parts of a function and not over the spans of a sentence.

A *goal* is a phrase with a function in each of its holes, such as "E is a*x + b". Its probability
is a sum over the rules for E and the splits of the function: P(E -> E + F) times that of "E is a*x"
times that of "F is b", and so on. Idle brackets and absorbed constants make goals depend on
themselves, so the sums form a system of polynomial equations. The system depends on the rules, and
not on their probabilities. So after a slider has moved, it only needs to be solved again.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import lru_cache, reduce

import numpy as np

from proged_widgets.algebra.formula import CONSTANT as CONSTANT_TOKEN
from proged_widgets.algebra.tree import Expr, constant, walk, with_each_constant
from proged_widgets.grammar.formulas.styles import Terminals
from proged_widgets.grammar.functions.phrases import HOLE, WHOLE, Phrase, Production, productions_of
from proged_widgets.grammar.functions.pruning import lacking_variables, names_in, outline_of
from proged_widgets.grammar.functions.splits import NUMBER, Operands, Split, Strays, length, splits
from proged_widgets.grammar.functions.terms import (
    CONSTANT,
    FIXED,
    FREE,
    Keeps,
    Term,
    alone,
    factor_of,
    normal_form,
    raised,
    scaled,
)
from proged_widgets.grammar.functions.untangling import NO_RULE
from proged_widgets.grammar.graphs import greatest_values
from proged_widgets.grammar.naming import nameless
from proged_widgets.grammar.rules import RuleSet, Shapes, Steps, shapes_of, terminals_in
from proged_widgets.grammar.vocabulary import vocabulary_of
from proged_widgets.loading import collector_paused

# These numbers are choices that bound time and memory.
MOST_SUMMANDS = 25_000  # of one system. A function that needs more gets an empty one
# Cancelling is counted for so many variables, in a function that names them at most so often, if
# that takes at most so many summands. With more variables, x/x and x - x are rare.
MOST_STRAYS, SHORT, MOST_WITH_STRAYS = 2, 4, 10_000
LONGEST_PRODUCT = 4  # in which a variable cancels, if the grammar has only one
LONGEST_SUM = 7  # in which a variable cancels, if the grammar has no products
REMEMBERED_GOALS, REMEMBERED_SYSTEMS = 10_000, 256
MOST_ROUNDS, STEPS_IN_A_ROUND = 300, 10
SETTLED = 1e-6  # the relative growth in one round at which a solution is taken as final


Goal = tuple[Phrase, Operands]
Summand = tuple[int, float, list[Goal]]  # a rule, a weight, and the goals of the children
Numbered = tuple[int, int, float, list[int]]  # a row and its summand, with a number for each goal


class Inside:
    """Writes the equations for goals under one grammar's rules, and remembers them.

    With `cancels`, it also counts some spellings in which a variable cancels, as in x*y/y.
    """

    def __init__(self, shapes: Shapes, cancels: bool) -> None:
        productions = productions_of(shapes)
        self._productions = {
            phrase: [(one, _list_side(phrase, one), _holes_of(one), outline_of(one)) for one in own]
            for phrase, own in productions.items()
        }
        self._formulas_only = {
            phrase for phrase, own in productions.items() if all(map(outline_of, own))
        }
        self._lacking = lacking_variables(productions)
        templates = {one for own in productions.values() for p in own for one in p.templates}
        nodes = {node for template in templates for node in walk(template)}
        self._leaves = {node: _terms_of(node) for node in nodes if not node.args}
        self._strays = Strays()
        if cancels:
            names = vocabulary_of(shapes).variables
            strays = tuple(factor_of("var", name=name) for name in names)
            if any(node.op == "*" for node in nodes):
                self._strays = Strays(strays, LONGEST_PRODUCT // len(names), 1)
            else:
                self._strays = Strays(strays, 0, LONGEST_SUM)
        self._has_numerals = any(node.op in ("number", "pi") for node in nodes)
        firsts = {*templates, *(node.left for node in nodes if node.args)}
        self._has_inverses = any(node.op in ("neg", "reciprocal") for node in firsts)
        self.summands = lru_cache(REMEMBERED_GOALS)(self._summands)

    def _summands(self, goal: Goal) -> list[Summand]:
        """The right side of a goal's equation."""
        phrase, values = goal
        summands = (
            (rule.origin, rule.weight * weight, [(child, fillings[part]) for child, part in holes])
            for (rule, _, templates), side, holes, outline in self._productions.get(phrase, ())
            if outline is None or outline.admits(values[0])
            for weight, fillings in self._match_all(templates, values, side)
        )
        return [one for one in summands if all(map(self._may_reach, one[2]))]

    def _may_reach(self, goal: Goal) -> bool:
        """False for a goal that plainly has no tree: its phrase never writes one of its variables,
        or has only whole formulas, of which none matches.
        """
        phrase, values = goal
        lacking = self._lacking[phrase]
        if lacking and not all(lacking.isdisjoint(names_in(one.powers)) for one in values):
            return False
        return phrase not in self._formulas_only or bool(self.summands(goal))

    def _match_all(
        self, templates: tuple[Expr, ...], values: Operands, side: int | None
    ) -> list[Split]:
        """The ways to fill the holes of some templates so that they have these values."""
        if not templates:
            return [(1.0, ())]
        # The last operand is usually the smallest, so it fails soonest.
        last = self._match(templates[-1], values[-1], side)
        if not last or len(templates) == 1:
            return last
        others = self._match_all(templates[:-1], values[:-1], side)
        return [(a * b, first + rest) for a, first in others for b, rest in last]

    def _match(self, template: Expr, value: Term, side: int | None) -> list[Split]:
        """The ways to fill a template's holes so that it has this value."""
        op = template.op
        if op == "hole":
            return [(1.0, (value,))] if self._may_derive(value) else []
        if not template.args:
            return [(1.0, ())] if value in self._leaves[template] else []
        if op == "neg":
            return self._match(template.argument, scaled(value, -1.0), side)
        if op == "reciprocal":
            is_zero = value.coefficient == 0
            return [] if is_zero else self._match(template.argument, raised(value, -1), side)
        return [
            (weight * more, fillings)
            for weight, operands in splits(op, value, self._strays, side)
            for more, fillings in self._match_all(template.args, operands, side)
        ]

    def _may_derive(self, term: Term) -> bool:
        """False for a term such as 1, -x, 1/x or x/2, if the grammar has no way to write it."""
        coefficient, powers = term
        if self._has_numerals or coefficient == FREE or any(f.op != "var" for f, _ in powers):
            return True
        number = coefficient if isinstance(coefficient, float) else 1
        if self._strays.variables:
            return number % 1 == 0
        is_plain = number > 0 and any(n > 0 for _, n in powers)
        return number % 1 == 0 and (is_plain or (self._has_inverses and bool(powers)))


def _holes_of(production: Production) -> list[tuple[Phrase, slice]]:
    """Each child of a production, with the positions of its holes among those of all."""
    ends = itertools.accumulate(child.items.count(HOLE) for child in production.children)
    parts = itertools.starmap(slice, itertools.pairwise([0, *ends]))
    return [*zip(production.children, parts, strict=True)]


def _terms_of(leaf: Expr) -> tuple[Term, ...]:
    """The terms that a variable, a constant or a number matches."""
    if leaf.op == "var":
        term = alone(factor_of("var", name=leaf.name))
        return term, scaled(term, FIXED)
    return (CONSTANT,) if leaf.op == "const" else (Term(float(leaf.value)), NUMBER)


def _list_side(phrase: Phrase, production: Production) -> int | None:
    """For a rule that adds one item to a list, such as E -> E + F, the position of the list among
    its two children. For any other rule it is None.
    """
    children = production.children
    if len(children) != 2 or len(production.templates) != 1 or phrase not in children:
        return None
    leaves = [node for node in walk(production.templates[0]) if not node.args]
    return children.index(phrase) if leaves == [HOLE, HOLE] else None


class System:
    """The equations for the probability that a sentence is one function.

    Summand i adds to the unknown `row[i]` the probability of `rule[i]`, times `weight[i]`, times
    the unknowns `children[:, i]`. Unknown 0 is always 1, and unknown 1 is the answer.
    """

    def __init__(self, summands: list[Numbered]) -> None:
        rows, rules, weights, children = zip((0, NO_RULE, 1.0, [0]), *summands, strict=True)
        self.row = np.array(rows)
        self.children = np.array([*itertools.zip_longest(*children, fillvalue=0)])
        self.size = max(self.row.max(), self.children.max(), 1) + 1
        # Many goals have no tree at all, such as "T is x*y" without brackets.
        has_tree, _ = greatest_values(self.size, 0, self.row, self._products)
        kept = (self._products(has_tree) > 0) & (self.row > 0)
        self.row = self.row[kept]
        self.children = np.ascontiguousarray(self.children[:, kept])
        self.rule = np.array(rules)[kept]
        self.weight = np.array(weights)[kept]

    def _products(self, unknowns: np.ndarray) -> np.ndarray:
        """For each summand, the product of its children's unknowns."""
        return reduce(np.multiply, map(unknowns.take, self.children))

    def probability(self, of_rules: np.ndarray) -> float:
        """The answer under these probabilities of the rules, by iteration from 0.

        Each step adds the trees that are one level higher.
        """
        factors = np.append(of_rules, 1.0)[self.rule] * self.weight
        unknowns = np.eye(1, self.size)[0]
        for _ in range(MOST_ROUNDS):
            earlier = unknowns
            for _ in range(STEPS_IN_A_ROUND):
                unknowns = np.bincount(self.row, factors * self._products(unknowns), self.size)
                unknowns[0] = 1
            if (unknowns <= earlier * (1 + SETTLED)).all():
                break
        return min(float(unknowns[1]), 1.0)

    def likeliest_tree(self, of_rules: np.ndarray) -> Steps:
        """The rules of the function's most probable tree, in leftmost order. Empty if no tree."""
        factors = np.append(of_rules, 1.0)[self.rule]
        best, choices = greatest_values(
            self.size, 0, self.row, lambda unknowns: factors * self._products(unknowns)
        )
        steps = []
        waiting = [1] if best[1] else []
        while waiting:
            summand = choices[waiting.pop()]
            steps.append(int(self.rule[summand]))
            waiting += filter(None, self.children[::-1, summand])
        return tuple(step for step in steps if step != NO_RULE)


def _numbered(inside: Inside, term: Term) -> Iterator[Numbered]:
    """Each summand that a function needs, as its row, rule, weight and children.

    Goals are numbered from 1, in the order in which they are first needed.
    """
    goals: list[Goal] = [(WHOLE, (term,))]
    numbers = {goals[0]: 1}
    for row, goal in enumerate(goals, 1):  # the list grows as the loop goes on
        for rule, weight, children in inside.summands(goal):
            own = []
            for child in children:
                if (number := numbers.get(child)) is None:
                    goals.append(child)
                    number = numbers[child] = len(goals)
                own.append(number)
            yield row, rule, weight, own


_inside_of = lru_cache(maxsize=4)(Inside)


def systems_of(grammar: RuleSet, formula: Expr, may_cancel: bool = True) -> list[System]:
    """The equations for each way to read a formula. An undefined one, such as x/0, has none.

    Any number in it may be drawn as a constant, or else as the grammar's own numeral.
    """
    shapes = shapes_of(nameless(grammar))
    # The constants lose their names and values, so that equal functions share a cache.
    return _systems_of(shapes, with_each_constant(formula, lambda _: constant(0)), may_cancel)


@lru_cache(REMEMBERED_SYSTEMS)
def _systems_of(shapes: Shapes, formula: Expr, may_cancel: bool) -> list[System]:
    """The answer of `systems_of`, which all grammars with the same rules share."""
    terminals = Terminals(terminals_in(shapes))
    numerals = {abs(float(number)) for number in terminals.numbers}
    numerals |= {-1, *(1 / number for number in numerals if number)}
    readings: list[Keeps] = [numerals.__contains__, lambda _: False]
    if CONSTANT_TOKEN not in terminals.tokens:
        readings = [lambda _: True]
    try:
        terms = dict.fromkeys(normal_form(formula, keeps) for keeps in readings)
    except ArithmeticError:
        return []
    return [_system_of(shapes, term, may_cancel) for term in terms]


@collector_paused()
def _system_of(shapes: Shapes, term: Term, may_cancel: bool) -> System:
    """The equations for a function under a grammar's rules. They are empty if there are too many.

    Spellings in which a variable cancels are counted only where that is cheap.
    """
    attempts = [(False, MOST_SUMMANDS)]
    has_few = 0 < len(vocabulary_of(shapes).variables) <= MOST_STRAYS
    if may_cancel and has_few and length(term.powers) <= SHORT:
        attempts.insert(0, (True, MOST_WITH_STRAYS))
    for cancels, most in attempts:
        summands = [*itertools.islice(_numbered(_inside_of(shapes, cancels), term), most)]
        if len(summands) < most:
            return System(summands)
    return System([])
