"""From written weights to probabilities: those omitted, rounded, counted or in comments."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from proged_widgets.grammar.checks import SUM_TOLERANCE, totals
from proged_widgets.grammar.rules import Rule
from proged_widgets.grammar.text.lines import WEIGHT, number_in
from proged_widgets.grammar.text.reader import LINE, Entry, listed

ROUNDED, COUNTS = "rounded", "counts"
_SINGLE_PRECISION = 1e-6
_SIMPLE = 12  # the largest denominator of a fraction that people cut short, as 2/3 to 0.66
_COMMENTED = re.compile(
    rf"[\s|]*+#+\s*+(?:(?i:p|prob|probability|weight|count)\s*[:=]?\s*)?"
    rf"((?:{WEIGHT}(?:[\s|,]++|$))++)(.*)"
)


def filled(entries: Sequence[Entry]) -> list[float]:
    """Each rule's weight. Those omitted share equally what the others leave of 1."""
    given = totals((entry.lhs, entry.weight or 0) for entry in entries)
    omitted = Counter(entry.lhs for entry in entries if entry.weight is None)
    shares = {lhs: round(max(1 - given[lhs], 0), 15) / n for lhs, n in omitted.items()}
    return [shares[entry.lhs] if entry.weight is None else entry.weight for entry in entries]


def bad_sums(entries: Sequence[Entry]) -> dict[str, float]:
    """The sum of each nonterminal's weights, where that is not 1."""
    sums = totals(zip((entry.lhs for entry in entries), filled(entries), strict=True))
    return {lhs: total for lhs, total in sums.items() if abs(total - 1) > SUM_TOLERANCE}


def scaled_rules(entries: Sequence[Entry]) -> list[Rule]:
    """The rules of the entries, with omitted weights filled in and bad sums scaled to 1."""
    sums = bad_sums(entries)
    pairs = zip(entries, filled(entries), strict=True)
    return [Rule(e.lhs, e.rhs, min(weight / (sums.get(e.lhs) or 1), 1)) for e, weight in pairs]


def excuses(entries: Sequence[Entry], has_odds: bool) -> dict[str, str]:
    """ROUNDED or COUNTS for each bad sum that one explains. Files of odds may mix in fractions."""
    sums = bad_sums(entries)
    groups = defaultdict(list)
    for entry in entries:
        if sums.get(entry.lhs):
            groups[entry.lhs].append(entry)
    rounded = {lhs for lhs, group in groups.items() if _is_rounded(group, sums[lhs])}
    others = {lhs: group for lhs, group in groups.items() if lhs not in rounded}
    odds = has_odds and any((e.weight or 0) >= 1 for group in others.values() for e in group)
    counted = [lhs for lhs, group in others.items() if _are_counts(group, odds)]
    return {lhs: ROUNDED for lhs in groups if lhs in rounded} | dict.fromkeys(counted, COUNTS)


def scaling_notes(excused: Mapping[str, str]) -> Iterator[str]:
    """What to say of the sums that were scaled unasked."""
    for excuse, cause in ((ROUNDED, "seem rounded"), (COUNTS, "were read as counts")):
        if names := [lhs for lhs, found in excused.items() if found == excuse]:
            yield f"The weights of {listed(names)} {cause}, and were scaled to sum to 1."


def _are_counts(group: Sequence[Entry], odds: bool) -> bool:
    """Whether the weights cannot be slips. 1,200 might be either of two numbers."""
    if any(re.fullmatch(r"[1-9]\d*,\d{3}", entry.written) for entry in group):
        return False
    weights = [entry.weight or 0.0 for entry in group]
    return odds or all(map(float.is_integer, weights)) or (len(group) > 1 and min(weights) > 1)


def _is_rounded(group: Sequence[Entry], total: float) -> bool:
    """Whether probabilities that sum to 1 give these weights, when rounded or cut short."""
    if abs(total - 1) < _SINGLE_PRECISION:
        return True
    weights = [entry.weight or 0.0 for entry in group]
    units = _last_places(group)
    if max(weights) > 1:
        return False
    may_tie = len({len(entry.written) for entry in group}) == 1  # as 1/8 and 7/8 give 0.13, 0.88
    slack = sum(units) / 2 + (SUM_TOLERANCE if may_tie else -SUM_TOLERANCE)
    pairs = zip(weights, units, strict=True)
    return abs(total - 1) < slack or all(_is_cut_short(w / total, w, unit) for w, unit in pairs)


def _is_cut_short(share: float, weight: float, unit: float) -> bool:
    """Whether the share is a simple fraction, and the weight its first digits."""
    is_simple = abs(Fraction(share).limit_denominator(_SIMPLE) - share) < SUM_TOLERANCE
    return is_simple and SUM_TOLERANCE < share - weight < unit - SUM_TOLERANCE


def _last_places(group: Sequence[Entry]) -> list[float]:
    """The unit of each weight's last digit, had all as many decimals or digits as the longest.

    People choose weights of one digit exactly, unless they are equal shares such as 0.3.
    """
    numbers = [_decimal(entry) for entry in group]
    given = [number.as_tuple() for number in numbers if number is not None]
    coarsest = -1 if len(set(numbers)) == 1 else -2
    finest = min([coarsest, *(int(number.exponent) for number in given)])
    digits = max([-coarsest, *(len(number.digits) for number in given)])
    places = [None if n is None else max(finest, n.adjusted() - digits + 1) for n in numbers]
    return [0 if place is None else 10.0 ** min(place, coarsest) for place in places]


def _decimal(entry: Entry) -> Decimal | None:
    """A weight with the digits that it was given. Whole numbers and fractions are exact."""
    match = re.fullmatch(
        r"([\d.]{1,40}(?:[eE][-+]?\d{1,3})?)\s*(%?)", entry.written.replace(",", ".")
    )
    if not match or entry.written.isdigit():
        return None
    return Decimal(match[1]).scaleb(-2 * len(match[2]))


def commented(text: str, entries: Iterable[Entry]) -> dict[Entry, str]:
    """The rules without a weight whose line has a comment with a number for each."""
    if "#" not in text:
        return {}
    lines: dict[int, list[Entry]] = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: entry.span):
        lines[entry.line].append(entry)
    found: dict[Entry, str] = {}
    for group in lines.values():
        rest = LINE.match(text, group[-1].span[1])
        numbers = _numbers(rest[1] if rest else "")
        if len(numbers) == len(group) and all(entry.weight is None for entry in group):
            found |= zip(group, numbers, strict=True)
    return found


def _numbers(rest: str) -> list[str]:
    """The numbers with which a comment begins. In "# 2 terms", the 2 is part of the prose."""
    if not (match := _COMMENTED.match(rest)):
        return []
    numbers = [number_in(weight).rstrip(",") for weight in re.findall(WEIGHT, match[1])]
    is_prose = match[2][:1].isalpha() and not re.search(r"[.,/]\d|%", match[1])
    return [] if is_prose else numbers
