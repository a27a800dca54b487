"""The textbook grammar, whose rules are in textbook.pcfg, and the names of its sentences.

Each *process*, such as exponential_decay, is a nonterminal with one rule. A *shape*, such as Decay,
chooses among processes.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files
from itertools import groupby

from proged_widgets.errors import InputError
from proged_widgets.grammar.combining import without_symbols
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.naming import named_rules
from proged_widgets.grammar.parsing.sentences import parses
from proged_widgets.grammar.presets import names_of, variable_rules
from proged_widgets.grammar.rules import Rule, RuleSet, Symbol
from proged_widgets.grammar.text import notation

SHAPES = (
    "decay", "saturation", "growth", "peak", "wave", "power", "polynomial", "logarithm",
    "activation",
)  # fmt: skip
EXPECTED = 0.9  # the weight of the shapes that a user expects, until they set one. A choice
_X = Symbol("x", True)  # the variable in which the file is written
_BASELINES = ("Level", "Slope")
_COUNTS = {2: "two", 3: "three", 4: "four", 5: "five", 6: "six"}
_ON_A_LEVEL = {"proportion": "straight line", "parabola": "parabola", "cubic": "cubic"}


def textbook_text() -> str:
    """The text of the whole textbook in the variable x, with its comments."""
    return files("proged_widgets.grammar").joinpath("textbook.pcfg").read_text(encoding="utf-8")


@cache
def _whole() -> RuleSet:
    return RuleSet(tuple(notation.read(textbook_text(), False, False).rules()))


def textbook_rules(variables: Iterable[str], shapes: Iterable[str] | None) -> list[Rule]:
    """The textbook's rules for these shapes, or for all. A process is in one of the variables, and
    each of them is equally likely.
    """
    kept = SHAPES if shapes is None else names_of("shapes", shapes)
    if unknown := [name for name in kept if name not in SHAPES]:
        raise InputError(f"There is no shape {unknown[0]!r}. Choose from {', '.join(SHAPES)}.")
    if not kept:
        raise InputError(f"The textbook needs a shape. Choose from {', '.join(SHAPES)}.")
    others = [name.title() for name in SHAPES if name not in kept]
    left_out = [Symbol(name + ending, False) for name in others for ending in ("", "_factor")]
    symbols = [rule.rhs[0] for rule in variable_rules(variables)]
    rules = []
    for rule in without_symbols(_whole(), left_out):
        copies = symbols if _X in rule.rhs else [_X]
        share = float(f"{rule.probability / len(copies):.15g}")
        for variable in copies:
            rhs = tuple(variable if symbol == _X else symbol for symbol in rule.rhs)
            rules.append(Rule(rule.lhs, rhs, share))
    return rules


def _named_nonterminals(derivation: Derivation) -> list[str]:
    """The processes and the baselines in a tree of the textbook, from left to right."""
    grammar = derivation.grammar
    is_named = named_rules(grammar)
    return [grammar.rules[step].lhs for step in derivation.steps if is_named[step]]


def is_one_process(derivation: Derivation) -> bool:
    """Whether a tree of the textbook has one kind of process, on a baseline or not."""
    used = _named_nonterminals(derivation)
    processes = [name for name in used if name not in _BASELINES]
    expanded = [derivation.grammar.rules[step].lhs for step in derivation.steps]
    has_two_slopes = "Slope" in used and processes[0] in _ON_A_LEVEL
    return expanded.count("Process") == len({*processes}) == 1 and not has_two_slopes


def name_of(derivation: Derivation) -> str:
    """What a tree of the textbook stands for, such as "two Gaussian peaks on a slope"."""
    used = _named_nonterminals(derivation)
    processes = [name for name in used if name not in _BASELINES]
    name = ""
    for process, copies in groupby(one.removeprefix("positive_") for one in processes):
        words = process.replace("_", " ")
        if (number := len([*copies])) > 1:
            words = f"{_COUNTS.get(number, number)} {words}s"
        if process.endswith("_factor"):
            name += f" times a {words.lower()}"
        else:
            name += f" plus {words}" if name else words
    if "Slope" in used:
        return f"{name} on a slope"
    if "Level" not in used:
        return name
    is_decay = name.endswith(("decay", "decays"))
    return _ON_A_LEVEL.get(name, f"{name} to a level" if is_decay else f"{name} on a level")


def name_of_sentence(tokens: Sequence[str], variables: Iterable[str]) -> str | None:
    """The name of a sentence in these variables, if it is one of the textbook's."""
    trees = parses(RuleSet(tuple(textbook_rules(variables, None))), tokens, 1) if tokens else []
    return name_of(trees[0]) if trees else None
