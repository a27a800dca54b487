"""A grammar as text: reading it with a diagnosis, writing it exactly, and editing its weights."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.checks import bad_sum, structural_faults
from proged_widgets.grammar.limits import MAX_RULES
from proged_widgets.grammar.rules import Rule, Symbol
from proged_widgets.grammar.text import weights
from proged_widgets.grammar.text.dialects import Translation, translate
from proged_widgets.grammar.text.layouts import is_numbering
from proged_widgets.grammar.text.pruning import likely_start, pruned, starting_with
from proged_widgets.grammar.text.reader import (
    Entry,
    Problem,
    listed,
    read_entries,
    too_long,
    unpaired_quotes,
)

_LINE_WIDTH = 88
_PROBLEMS_SHOWN = 5
COMMENTS_IGNORED = (
    "The comments look like weights, but were ignored: rules without a weight get equal shares. "
    "If they are weights, read the comments as weights (comment_weights=True)."
)


class Reading(NamedTuple):
    """What a text spells, what keeps it from being a grammar, and what was assumed."""

    text: str  # in NLTK's syntax, line for line
    entries: list[Entry]
    problems: list[Problem]
    notes: list[str]

    def rules(self) -> list[Rule]:
        """The rules, or an InputError that lists the first problems and what was assumed."""
        if self.problems:
            shown = self.problems[:_PROBLEMS_SHOWN]
            more = len(self.problems) - _PROBLEMS_SHOWN
            lines = [*map(str, shown), *[f"... and {more} more."] * (more > 0), *self.notes]
            raise InputError("\n".join(lines))
        return weights.scaled_rules(self.entries)

    def is_scalable(self) -> bool:
        """Whether some weights do not sum to 1, and nothing else is wrong."""
        is_sound = all(problem.normalizable for problem in self.problems)
        return is_sound and bool(weights.bad_sums(self.entries))


def read(text: str, normalize: bool = False, comment_weights: bool | None = None) -> Reading:
    """The reading of a text in NLTK's syntax or, failing that, in a course's.

    Comments that look like weights are taken for them only in a course's, unless one is told.
    """
    if problems := too_long(text):
        return Reading(text, [], problems, [])
    spelt = cache(read_entries)  # most steps leave the text as it is
    source = Translation(text) if _is_plain(*spelt(text)) else translate(text)
    source = _with_comments(source, spelt(source.text)[0], comment_weights)
    entries, syntax = spelt(source.text)
    if syntax:
        return Reading(source.text, entries, _blaming_quotes(source.text, syntax, syntax), [])
    notes = list(source.notes)
    if source.is_translated and len(entries) <= MAX_RULES:
        entries, more = _without_spares(source, entries)
        notes += more
    excused = weights.excuses(entries, source.has_odds)
    problems = _problems(entries, weights.bad_sums(entries) if normalize else excused)
    notes += [] if normalize else weights.scaling_notes(excused)
    return Reading(source.text, entries, _blaming_quotes(source.text, problems, []), notes)


def reworded(message: str, normalize: str = "", comments: str = "") -> str:
    """A message for those who use no Python, with their remedies in place of its arguments."""
    for argument, remedy in (("normalize", normalize), ("comment_weights", comments)):
        message = message.replace(f" ({argument}=True)", f" ({remedy})" * bool(remedy))
    return message


def write_rules(rules: Sequence[Rule]) -> str:
    """The text of the rules, with every digit that reading them back needs."""
    lines = []
    spelt = cache(Symbol.__str__)
    decimal = cache(_decimal)
    for name, group in groupby(rules, lambda rule: rule.lhs):
        options = [" ".join([*map(spelt, r.rhs), f"[{decimal(r.probability)}]"]) for r in group]
        lhs = Symbol(name, False)
        fits = sum(map(len, options)) + 3 * len(options) <= _LINE_WIDTH
        lines += [
            f"{spelt(lhs)} -> {line}" for line in ([" | ".join(options)] if fits else options)
        ]
    return "\n".join(lines)


def normalize_text(text: str) -> str:
    """The text with the weights of each bad sum scaled to 1. Comments and layout stay."""
    reading = _editable(text)
    sums = weights.bad_sums(reading.entries)
    pairs = zip(reading.entries, reading.rules(), strict=True)
    scaled = {e: _short(rule.probability) for e, rule in pairs if e.weight and e.lhs in sums}
    return _rewritten(reading.text, scaled)


def with_probability(text: str, index: int, probability: float) -> str:
    """The text with one rule's probability set, and its rivals scaled to share the rest."""
    reading = _editable(text)
    shares = _shared_out(reading.rules(), index, probability)
    written = {reading.entries[place]: _short(share) for place, share in shares.items()}
    return _rewritten(reading.text, written) if written else text


def with_share(rules: Sequence[Rule], index: int, probability: float) -> list[Rule]:
    """The same change to the rules themselves."""
    changed = list(rules)
    for place, share in _shared_out(rules, index, probability).items():
        changed[place] = Rule(rules[place].lhs, rules[place].rhs, share)
    return changed


def _shared_out(rules: Sequence[Rule], index: int, probability: float) -> dict[int, float]:
    """Short probabilities for a rule and its rivals, which share the rest, if it has any."""
    lhs = rules[index].lhs
    rivals = [i for i, rule in enumerate(rules) if rule.lhs == lhs and i != index]
    if not rivals:
        return {}
    total = sum(rules[i].probability for i in rivals)
    digits = max(4, len(str(len(rivals))) + 2)
    shares = {i: rules[i].probability / total if total else 1 / len(rivals) for i in rivals}
    new = {i: float(f"{share * (1 - probability):.{digits}g}") for i, share in shares.items()}
    new[index] = probability
    new[max(shares, key=shares.__getitem__)] += 1 - math.fsum(new.values())  # the rounding
    return {i: max(round(p, 14), 0) for i, p in new.items()}


def with_comment_weights(text: str) -> str:
    """The text with the weights in its comments written in brackets as well."""
    return read(text, comment_weights=True).text


def _editable(text: str) -> Reading:
    """The reading of this text, or of one in NLTK's syntax that means the same."""
    reading = read(text, normalize=True)
    rules = reading.rules()
    if reading.text == text:
        return reading
    plain = read(reading.text)
    return plain if not plain.problems and plain.rules() == rules else read(write_rules(rules))


def _is_plain(entries: Sequence[Entry], syntax: Sequence[Problem]) -> bool:
    """Whether a text is in NLTK's syntax and has a rule for every name."""
    return not syntax and _all_defined(entries)


def _all_defined(entries: Sequence[Entry]) -> bool:
    heads = {entry.lhs for entry in entries}
    return all(terminal or name in heads for entry in entries for name, terminal in entry.rhs)


def _with_comments(source: Translation, entries: list[Entry], wanted: bool | None) -> Translation:
    """The text with the weights in its comments put in brackets, or else a warning of them."""
    found = {} if wanted is False else weights.commented(source.text, entries)
    if not found:
        return source
    if not wanted and (not source.is_translated or is_numbering(found.values())):
        return source._replace(notes=(COMMENTS_IGNORED, *source.notes))
    notes = (*source.notes, *["The numbers in the comments were read as weights."] * (not wanted))
    return source._replace(text=_rewritten(source.text, found), notes=notes, is_weighted=True)


def _without_spares(source: Translation, entries: list[Entry]) -> tuple[list[Entry], list[str]]:
    """A course's entries from their likely start, and pruned where that can hide no slip."""
    notes = []
    is_named = re.search(r"(?m)^%\s*start", source.text)
    if not is_named and (start := likely_start(entries)) != entries[0].lhs:
        entries = starting_with(start, entries)
        notes = [f"The start symbol was taken to be {listed([start])}."]
    kept, more = pruned(entries)
    is_safe = source.is_weighted and not source.is_doubtful and _all_defined(entries)
    return (kept, notes + more) if is_safe and 2 * len(kept) > len(entries) else (entries, notes)


def _problems(entries: Sequence[Entry], scalable: Mapping[str, object]) -> list[Problem]:
    """What is wrong with rules whose syntax is right."""
    faults = structural_faults(entries)
    problems = [Problem(entries[fault.rule].line, fault.message) for fault in faults]
    return sorted([*problems, *_sum_problems(entries, scalable)])


def _sum_problems(entries: Sequence[Entry], scalable: Mapping[str, object]) -> Iterator[Problem]:
    lines = {entry.lhs: entry.line for entry in reversed(entries)}
    pairs = zip(entries, weights.filled(entries), strict=True)
    starved = {entry.lhs: entry for entry, weight in pairs if not weight and entry.weight != 0}
    for lhs, entry in starved.items():
        cause = f"The weights of {lhs} leave nothing for its alternative without one."
        yield Problem(entry.line, f"{cause} Give it a weight, or drop its |.")
    for lhs, total in weights.bad_sums(entries).items():
        if not total:
            yield Problem(lines[lhs], f"The weights of {lhs} are all 0. Raise one.")
        elif lhs not in scalable and lhs not in starved:
            yield Problem(lines[lhs], bad_sum(lhs, total), normalizable=True)


def _blaming_quotes(text: str, problems: list[Problem], syntax: list[Problem]) -> list[Problem]:
    """The problems, with a missing quote named in place of what it causes."""
    quotes = unpaired_quotes(text) if problems else []
    others = [one for one in syntax if one.line not in {quote.line for quote in quotes}]
    return sorted(quotes + others) if quotes else problems


def _rewritten(text: str, written: Mapping[Entry, str]) -> str:
    """The text with these entries' weights replaced, or added where they were omitted."""
    pieces = []
    done = 0
    for entry in sorted(written, key=lambda entry: entry.span):
        begin, end = entry.span
        pieces.append(f"{text[done:begin]}{' ' * (begin == end)}[{written[entry]}]")
        done = end
    return "".join(pieces) + text[done:]


def _short(weight: float) -> str:
    """A weight for people to read: 0.25 or 1/3 where it is one."""
    if len(decimal := f"{weight:.13g}") <= 12:
        return decimal
    fraction = Fraction(weight).limit_denominator(1000)
    return str(fraction) if math.isclose(fraction, weight, rel_tol=1e-13) else decimal


def _decimal(probability: float) -> str:
    """The shortest exact digits, without an exponent where possible, since NLTK reads none."""
    if not 1e-30 <= probability < 1e-4:
        return repr(probability)
    return np.format_float_positional(probability, trim="0")
