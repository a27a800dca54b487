"""A grammar as text: reading it with a diagnosis, writing it exactly, and editing its weights."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import groupby

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.checks import SUM_TOLERANCE, bad_sum, structural_faults, totals
from proged_widgets.grammar.rules import Rule
from proged_widgets.grammar.text.reader import Entry, Problem, read_entries, unpaired_quotes

_LINE_WIDTH = 88
_PROBLEMS_SHOWN = 5


def diagnose(text: str, normalize: bool = False) -> list[Problem]:
    """Everything that keeps the text from being a grammar, by line. Syntax errors come alone."""
    return _read(text, normalize)[1]


def read_rules(text: str, normalize: bool = False) -> list[Rule]:
    """The rules that the text spells."""
    entries, problems = _read(text, normalize)
    _refuse(problems)
    return weighted_rules(entries, normalize)


def write_rules(rules: Sequence[Rule]) -> str:
    """The text of the rules, with every digit that reading them back needs."""
    lines = []
    for lhs, group in groupby(rules, lambda rule: rule.lhs):
        options = [" ".join([*map(str, r.rhs), f"[{_decimal(r.probability)}]"]) for r in group]
        fits = sum(map(len, options)) + 3 * len(options) <= _LINE_WIDTH
        lines += [f"{lhs} -> {line}" for line in ([" | ".join(options)] if fits else options)]
    return "\n".join(lines)


def normalize_text(text: str) -> str:
    """The text with the weights of each bad sum scaled to 1. Comments and layout stay."""
    entries, problems = read_entries(text)
    _refuse(problems)
    weights = _weights(entries)
    sums = _sums(entries, weights)
    scaled = {
        entry: weight / sums[entry.lhs]
        for entry, weight in zip(entries, weights, strict=True)
        if weight and abs(sums[entry.lhs] - 1) > SUM_TOLERANCE
    }
    return _rewritten(text, scaled)


def with_probability(text: str, index: int, probability: float) -> str:
    """The text with one rule's probability set, and its rivals scaled to share the rest."""
    entries, rules = read_entries(text)[0], read_rules(text)
    rivals = [i for i, rule in enumerate(rules) if rule.lhs == rules[index].lhs and i != index]
    if not rivals:
        return text
    total = sum(rules[i].probability for i in rivals)
    shares = {i: rules[i].probability / total if total else 1 / len(rivals) for i in rivals}
    new = {i: float(f"{share * (1 - probability):.4g}") for i, share in shares.items()}
    new[index] = probability
    new[max(shares, key=shares.__getitem__)] += 1 - math.fsum(new.values())  # the rounding
    return _rewritten(text, {entries[i]: max(round(p, 14), 0) for i, p in new.items()})


def weighted_rules(entries: Sequence[Entry], normalize: bool) -> list[Rule]:
    """The rules of the entries, with omitted weights filled in, and all scaled if asked."""
    weights = _weights(entries)
    sums = _sums(entries, weights)
    scales = {lhs: s if normalize and abs(s - 1) > SUM_TOLERANCE else 1 for lhs, s in sums.items()}
    shares = [weight / (scales[e.lhs] or 1) for e, weight in zip(entries, weights, strict=True)]
    return [Rule(e.lhs, e.rhs, min(share, 1)) for e, share in zip(entries, shares, strict=True)]


def _read(text: str, normalize: bool) -> tuple[list[Entry], list[Problem]]:
    """The entries and their problems. A missing quote is named in place of what it causes."""
    entries, syntax = read_entries(text)
    if not (problems := syntax or _problems(entries, normalize)):
        return entries, []
    quotes = unpaired_quotes(text)
    others = [one for one in syntax if one.line not in {quote.line for quote in quotes}]
    return entries, sorted(quotes + others) if quotes else problems


def _weights(entries: Sequence[Entry]) -> list[float]:
    """Each rule's weight. Those omitted share equally what the others leave of 1."""
    given = totals((entry.lhs, entry.weight or 0) for entry in entries)
    omitted = Counter(entry.lhs for entry in entries if entry.weight is None)
    shares = {lhs: round(max(1 - given[lhs], 0), 15) / n for lhs, n in omitted.items()}
    return [shares[entry.lhs] if entry.weight is None else entry.weight for entry in entries]


def _sums(entries: Sequence[Entry], weights: Sequence[float]) -> dict[str, float]:
    return totals(zip((entry.lhs for entry in entries), weights, strict=True))


def _problems(entries: Sequence[Entry], normalize: bool) -> list[Problem]:
    """What is wrong with rules whose syntax is right."""
    faults = structural_faults([Rule(entry.lhs, entry.rhs, 1) for entry in entries])
    problems = [Problem(entries[fault.rule].line, fault.message) for fault in faults]
    weights, lines = _weights(entries), {entry.lhs: entry.line for entry in reversed(entries)}
    starved = {e.lhs: e for e, w in zip(entries, weights, strict=True) if not w and e.weight != 0}
    for lhs, total in _sums(entries, weights).items():
        if lhs in starved:
            cause = f"The weights of {lhs} leave nothing for its alternative without one."
            problems.append(Problem(starved[lhs].line, f"{cause} Give it a weight, or drop its |."))
        elif not total:
            problems.append(Problem(lines[lhs], f"The weights of {lhs} are all 0. Raise one."))
        elif abs(total - 1) > SUM_TOLERANCE and not normalize:
            problems.append(Problem(lines[lhs], bad_sum(lhs, total), normalizable=True))
    return sorted(problems)


def _refuse(problems: Sequence[Problem]) -> None:
    if problems:
        more = len(problems) - _PROBLEMS_SHOWN
        lines = [*map(str, problems[:_PROBLEMS_SHOWN]), *[f"... and {more} more."] * (more > 0)]
        raise InputError("\n".join(lines))


def _rewritten(text: str, weights: Mapping[Entry, float]) -> str:
    """The text with these entries' weights replaced, or added where they were omitted."""
    for entry in sorted(weights, key=lambda entry: entry.span, reverse=True):
        begin, end = entry.span
        text = f"{text[:begin]}{' ' * (begin == end)}[{_short(weights[entry])}]{text[end:]}"
    return text


def _short(weight: float) -> str:
    """A weight for people to read: 0.25 or 1/3 where it is one."""
    decimal, fraction = f"{weight:.13g}", Fraction(weight).limit_denominator(1000)
    is_fraction = len(decimal) > 12 and math.isclose(fraction, weight, rel_tol=1e-13)
    return str(fraction) if is_fraction else decimal


def _decimal(probability: float) -> str:
    """The shortest exact digits, without an exponent where possible, since NLTK reads none."""
    if 0 < probability < 1e-30:
        return repr(probability)
    return np.format_float_positional(probability, trim="0")
