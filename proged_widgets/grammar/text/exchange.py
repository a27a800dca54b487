"""Grammars to and from NLTK's types and saved files."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from proged_widgets import storage
from proged_widgets.decoding import decode
from proged_widgets.errors import InputError
from proged_widgets.grammar.checks import bad_sums
from proged_widgets.grammar.limits import MANY_RULES, MAX_FILE, MAX_SAVED
from proged_widgets.grammar.rules import Rule, Symbol, unused_name
from proged_widgets.grammar.text.reader import Entry, too_long
from proged_widgets.grammar.text.weights import (
    ROUNDED,
    filled,
    pruned,
    scaled_rules,
    scaling_notes,
    starting_with,
)
from proged_widgets.loading import library

if TYPE_CHECKING:
    import nltk

FILE_KIND, FILE_VERSION = "prior", 1
_JSON = re.compile(r'\s*+[{[]\s*+(?:$|[]["{}])')  # but not a first weight, such as [0.5]


def rules_to_nltk(rules: Sequence[Rule]) -> nltk.PCFG:
    """The rules as NLTK's PCFG. Its start symbol is the left side of the first rule."""
    types = library("nltk.grammar")

    def production(rule: Rule) -> nltk.ProbabilisticProduction:
        rhs = [name if terminal else types.Nonterminal(name) for name, terminal in rule.rhs]
        lhs = types.Nonterminal(rule.lhs)
        return types.ProbabilisticProduction(lhs, rhs, prob=rule.probability)

    start = types.Nonterminal(rules[0].lhs)
    productions = list(map(production, rules))
    if len(rules) > MANY_RULES:
        from proged_widgets.grammar.text.large_pcfg import LargePCFG

        return LargePCFG(start, productions, calculate_leftcorners=False)
    return types.PCFG(start, productions)


def rules_from_nltk(pcfg: nltk.CFG, normalize: bool) -> tuple[list[Rule], list[str]]:
    """An NLTK grammar's rules, beginning with the start symbol, and notes on what was changed."""
    types = library("nltk.grammar")
    if not isinstance(pcfg, types.CFG):
        raise InputError("This is not an NLTK grammar. Give a PCFG, or use Grammar.from_text.")
    if isinstance(pcfg, types.FeatureGrammar):
        raise InputError("A feature grammar cannot be read. Give a CFG or a PCFG.")
    if not pcfg.productions(lhs=pcfg.start()):
        raise InputError(f"The start symbol {pcfg.start()} has no rule. Add one.")
    names = _names(pcfg)
    entries = [_entry(production, names) for production in pcfg.productions()]
    entries, notes = pruned(starting_with(names[pcfg.start()], entries))
    renamed = {str(old): new for old, new in names.items() if str(old) != new}
    notes += [f"The nonterminal “{old}” was renamed {new}." for old, new in renamed.items()]
    if not normalize:
        notes += scaling_notes(dict.fromkeys(bad_sums(filled(entries)), ROUNDED))
    return scaled_rules(entries), notes


def _names(pcfg: nltk.CFG) -> dict[nltk.Nonterminal, str]:
    """A distinct name for each left side. A treebank's nameless root is called ROOT."""
    heads = dict.fromkeys(production.lhs() for production in pcfg.productions())
    named: dict[str, nltk.Nonterminal] = {}
    for head in sorted(heads, key=lambda head: not str(head)):
        named[unused_name(str(head) or "ROOT", named, "_")] = head
    return {head: name for name, head in named.items()}


def _entry(production: nltk.Production, names: Mapping[nltk.Nonterminal, str]) -> Entry:
    """One of NLTK's productions as an entry, with these names for its nonterminals."""
    types = library("nltk.grammar")
    rhs = [
        Symbol(names.get(part, str(part)), not isinstance(part, types.Nonterminal))
        for part in production.rhs()
        if part != ""
    ]
    weight = (
        float(production.prob()) if isinstance(production, types.ProbabilisticProduction) else None
    )
    return Entry(names[production.lhs()], tuple(rhs), weight, line=0, span=(0, 0))


def save_text(path: str | os.PathLike[str], text: str) -> None:
    """Write a grammar's text as a saved prior."""
    check_length(text)
    storage.write_atomically(path, storage.to_json(FILE_KIND, FILE_VERSION, {"grammar": text}))


def check_length(text: str) -> None:
    """Refuse to save a grammar's text that could not be read back."""
    if problems := too_long(text):
        raise InputError(f"This grammar could not be loaded again. {problems[0].message}")
    if len(json.dumps(text)) > MAX_SAVED:
        raise InputError("This grammar's file would be too large to load. Shorten its names.")


def is_saved_prior(text: str) -> bool:
    """Whether a file's text is JSON, even if damaged, and not a grammar's rules.

    An empty file is neither, and raises an InputError.
    """
    if not text.strip():
        raise InputError("The file is empty. Give a saved prior, or a grammar's rules as text.")
    return bool(_JSON.match(text))


def load_text(path: str | os.PathLike[str]) -> tuple[str, list[str]]:
    """The text of the grammar in a saved prior or a plain file, and a note on its encoding."""
    text, notes = decode(storage.read_file(path, MAX_FILE))
    if not is_saved_prior(text):
        return text, notes
    content = storage.from_json(text, FILE_KIND, FILE_VERSION)
    if not isinstance(saved := content.get("grammar"), str):
        raise InputError(f"The saved prior {path} holds no grammar. Save it again.")
    return saved, notes
