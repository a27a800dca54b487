"""Where a course's grammar keeps its weights, judged from all its rules together."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from proged_widgets.grammar.text.lines import BRACKETED, Alternative, is_weight, number_in

BEFORE, FIRST, LAST = "before each rule", "first on each right side", "last in each rule"
_OPERATORS = {"+", "-", "*", "/", "^", "**"}
_PROBABILITY = re.compile(r"0?\.\d+|1\.0+")
_SEPARATORS = (";", ":", ",")


def take_weights(alternatives: Sequence[Alternative]) -> str:
    """Move the weights out of the words, and say where they stood unless it was as in NLTK."""
    if any(one.weight for one in alternatives):
        return BEFORE
    whole = [one for one in alternatives if one.words and one.words[-1] != "\\"]
    bracketed = [one for one in whole if re.fullmatch(BRACKETED, one.words[-1])]
    for one in bracketed:
        one.weight = one.words.pop()
    rest = [one for one in whole if not one.weight]
    for place, end in ((LAST, -1), (FIRST, 0)):
        if 2 * len(bracketed) <= len(whole) and _holds_weights(rest, end):
            _take(rest, end)
            return place
    return ""


def is_numbering(numbers: Iterable[str]) -> bool:
    """Whether the numbers only count the rules off: 1, 2, 3."""
    return all(number.strip("().") == str(place) for place, number in enumerate(numbers, 1))


def drop_numbering(alternatives: Sequence[Alternative]) -> bool:
    """Forget numbers before the rules that are no weights, and say whether there were any."""
    numbers = [one.weight for one in alternatives if one.weight]
    least = 4 if all(map(str.isdigit, numbers)) else 2  # a few bare ones may as well be counts
    if is_numbered := len(numbers) >= least and is_numbering(numbers):
        for one in alternatives:
            one.weight = ""
    return is_numbered


def _holds_weights(alternatives: Sequence[Alternative], end: int) -> bool:
    """Whether the numbers at this end are weights. Whole ones may as well be tokens."""
    numbered = [one for one in alternatives if _stands_apart(one.words, end)]
    numbers = {one.words[end] for one in numbered}
    if not all(map(str.isdigit, numbers)):
        return True
    sizes, found = (Counter(one.head for one in group) for group in (alternatives, numbered))
    rivals = [head for head, size in sizes.items() if size > 1]
    decides_all = bool(rivals) and all(found[head] == sizes[head] for head in rivals)
    is_usual = len(numbered) > max(0.75 * len(alternatives), 1)
    return is_usual or (decides_all and "0" not in numbers)


def _stands_apart(words: Sequence[str], end: int) -> bool:
    """Whether a number is at this end, and is neither the only word nor an operand."""
    return len(words) > 1 and is_weight(words[end]) and not _is_operand(words, end)


def _is_operand(words: Sequence[str], end: int) -> bool:
    return len(words) > 2 and words[-2 if end else 1].strip("'\"") in _OPERATORS


def _take(alternatives: Sequence[Alternative], end: int) -> None:
    """Take the weights at this end. One that has strayed from it is no token."""
    numbered = [one for one in alternatives if is_weight(one.words[end])]
    has_counts = all(number_in(one.words[end]).isdigit() for one in numbered)
    for one in numbered:  # among probabilities, the 2 of x ^ 2 is no weight
        if has_counts or not (_is_operand(one.words, end) and re.match("[2-9]", one.words[end])):
            one.weight = one.words.pop(end)
    for one in (one for one in alternatives if not one.weight):  # for the reader to refuse
        one.words = [f"[{word}]" if _PROBABILITY.fullmatch(word) else word for word in one.words]
    _drop_separators([one for one in numbered if end and one.weight and one.words])


def _drop_separators(weighted: Sequence[Alternative]) -> None:
    """Drop the sign that most rules have before their weights."""
    for sign in _SEPARATORS:
        marked = [one for one in weighted if one.words[-1].endswith(sign)]
        if len(marked) > 0.75 * len(weighted):
            for one in marked:
                one.words[-1:] = filter(None, [one.words[-1][:-1]])
            return
