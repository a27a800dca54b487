"""The paper's Algorithm 1. `sampling.py` and `kernels/derive.py` draw the same trees faster."""

from random import Random

from proged_widgets.grammar.rules import RuleSet


def generate_sample(grammar: RuleSet, nonterminal: str, random: Random) -> tuple[list[str], float]:
    """The sentence of a random parse tree with this root, and the probability of that tree."""
    rules = [rule for rule in grammar.rules if rule.lhs == nonterminal]
    [rule] = random.choices(rules, weights=[rule.probability for rule in rules])
    sentence, p = [], rule.probability  # the paper starts from 1, which leaves this rule out
    for symbol in rule.rhs:
        if symbol.terminal:
            sentence.append(symbol.name)
        else:
            sentence_i, p_i = generate_sample(grammar, symbol.name, random)
            sentence += sentence_i
            p *= p_i
    return sentence, p
