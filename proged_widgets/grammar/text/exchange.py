"""Grammars to and from NLTK's types and saved files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from proged_widgets import storage
from proged_widgets.errors import InputError
from proged_widgets.grammar.limits import MAX_TEXT
from proged_widgets.grammar.rules import Rule, Symbol
from proged_widgets.grammar.text.notation import weighted_rules
from proged_widgets.grammar.text.reader import Entry

if TYPE_CHECKING:
    import nltk

FILE_KIND, FILE_VERSION = "prior", 1


def rules_to_nltk(rules: Sequence[Rule]) -> nltk.PCFG:
    """The rules as a PCFG that starts where the first does."""
    from nltk import PCFG, Nonterminal, ProbabilisticProduction

    def production(rule: Rule) -> ProbabilisticProduction:
        rhs = [name if terminal else Nonterminal(name) for name, terminal in rule.rhs]
        return ProbabilisticProduction(Nonterminal(rule.lhs), rhs, prob=rule.probability)

    return PCFG(Nonterminal(rules[0].lhs), list(map(production, rules)))


def rules_from_nltk(pcfg: nltk.CFG, normalize: bool) -> list[Rule]:
    """The productions as rules, in their order but for one of the start symbol's coming first."""
    from nltk import CFG, Nonterminal, ProbabilisticProduction

    if not isinstance(pcfg, CFG):
        raise InputError("This is not an NLTK grammar. Give a PCFG, or use Grammar.from_text.")
    productions = list(pcfg.productions())
    if not (openings := pcfg.productions(lhs=pcfg.start())):
        raise InputError(f"The start symbol {pcfg.start()} has no rule. Add one.")
    productions.insert(0, productions.pop(productions.index(openings[0])))

    def entry(production: nltk.Production) -> Entry:
        rhs = [Symbol(str(s), not isinstance(s, Nonterminal)) for s in production.rhs() if s != ""]
        weight = production.prob() if isinstance(production, ProbabilisticProduction) else None
        return Entry(str(production.lhs()), tuple(rhs), weight, line=0, span=(0, 0))

    return weighted_rules(list(map(entry, productions)), normalize)


def save_text(path: str | os.PathLike[str], text: str) -> None:
    """Write a grammar's text as a saved prior."""
    storage.write_atomically(path, storage.to_json(FILE_KIND, FILE_VERSION, {"grammar": text}))


def load_text(path: str | os.PathLike[str]) -> str:
    """The text of the grammar in a saved prior."""
    content = storage.from_json(storage.read_file(path, 12 * MAX_TEXT), FILE_KIND, FILE_VERSION)
    if not isinstance(text := content.get("grammar"), str):
        raise InputError(f"The saved prior {path} has lost its grammar. Save it again.")
    return text
