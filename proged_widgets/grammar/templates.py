"""Grammars to start from in the editor, as commented text."""

from __future__ import annotations

from collections.abc import Iterable

from proged_widgets.errors import InputError
from proged_widgets.grammar.presets import variable_rules
from proged_widgets.grammar.text.notation import write_rules
from proged_widgets.grammar.textbook import textbook_rules, textbook_text

_POLYNOMIAL = """\
P -> P '+' T [0.5] | T [0.5]                  # one more term, or the last
T -> 'const' '*' M [0.75] | 'const' [0.25]    # every term has its own coefficient
M -> M '*' V [0.4] | V [0.6]                  # one more factor raises the degree
"""
TELESCOPE = """\
S -> NP VP [0.9] | VP [0.1]
VP -> V NP [0.7] | VP PP [0.3]
NP -> Det N [0.5] | NP PP [0.2] | 'I' [0.3]
PP -> P NP
Det -> 'the'
N -> 'man' [0.5] | 'telescope' [0.3] | 'hill' [0.2]
V -> 'saw'
P -> 'with' [0.6] | 'on' [0.4]
"""
TEMPLATES = {
    "polynomial": "# Polynomials, such as const * x * x + const * y + const\n" + _POLYNOMIAL,
    "rational": """\
# One polynomial over another, such as ( const * x ) / ( const * x + const )
Q -> '(' P ')' '/' '(' P ')' [0.8] | P [0.2]
P -> P '+' T [0.35] | T [0.65]                # one more term, or the last
T -> 'const' '*' M [0.3] | M [0.35] | 'const' [0.35]
M -> M '*' V [0.3] | V [0.7]                  # one more factor raises the degree
""",
    "trigonometric": """\
# Sums of waves, such as const * sin ( const * x + const ) + const
S -> S '+' T [0.4] | T [0.6]                  # one more term, or the last
T -> 'const' '*' W [0.75] | 'const' [0.25]    # a wave with its amplitude, or an offset
W -> W '*' C [0.15] | C [0.85]                # one wave may modulate another
C -> 'sin' '(' A ')' [0.5] | 'cos' '(' A ')' [0.5]
A -> 'const' '*' V '+' 'const' [0.3] | 'const' '*' V [0.4] | V [0.3]
""",
    "textbook": textbook_text(),
    "english": """\
# A toy English, to explore: its sentences are not formulas
S -> NP VP
NP -> Det N [0.8] | NP PP [0.2]
VP -> Verb NP [0.7] | VP PP [0.3]             # a phrase can attach to a noun or a verb
PP -> Prep NP
Det -> 'the' | 'a'
N -> 'astronomer' | 'comet' | 'telescope'
Verb -> 'saw' | 'followed'
Prep -> 'with' | 'near'
""",
}


def template(name: str, variables: Iterable[str] = ("x", "y")) -> str:
    """The text of a template, over these variables."""
    if not isinstance(name, str) or name not in TEMPLATES:
        raise InputError(f"There is no template {name!r}. Choose from {', '.join(TEMPLATES)}.")
    if name == "english":
        return TEMPLATES[name]
    if name == "textbook":
        names = tuple(variables)
        is_as_written = names == ("x",)
        return TEMPLATES[name] if is_as_written else write_rules(textbook_rules(names, None))
    tokens = (str(rule.rhs[0]) for rule in variable_rules(variables))
    return f"{TEMPLATES[name]}V -> {' | '.join(tokens)}\n"
