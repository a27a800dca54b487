"""A grammar over other variables than its own."""

from collections import defaultdict

from proged_widgets.algebra.sentence import token_variable, variable_token
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.rules import Rule, Symbol


def with_variables(grammar: Grammar, columns: tuple[str, ...]) -> Grammar:
    """The grammar with the columns in place of each nonterminal's lone variables."""

    def is_lone_variable(rule: Rule) -> bool:
        lone = len(rule.rhs) == 1 and rule.rhs[0].terminal
        return lone and token_variable(rule.rhs[0].name) in variables

    tokens = [Symbol(variable_token(column), True) for column in columns]
    rules = []
    variables = set(grammar.variables)
    groups = defaultdict(list)
    for rule in grammar.rules:
        groups[rule.lhs].append(rule)
    for name, own in groups.items():
        rules += [rule for rule in own if not is_lone_variable(rule)]
        if shares := [rule.probability for rule in own if is_lone_variable(rule)]:
            rules += [Rule(name, (token,), min(sum(shares), 1) / len(tokens)) for token in tokens]
    return Grammar(rules)
