"""A grammar as a parsing course writes it, put line for line into the notation of `reader.py`."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from proged_widgets.grammar.rules import EMPTY, Symbol
from proged_widgets.grammar.text.layouts import BEFORE, drop_numbering, take_weights
from proged_widgets.grammar.text.lines import (
    BRACKETED,
    Alternative,
    Line,
    is_weight,
    number_in,
    split_lines,
)
from proged_widgets.grammar.text.reader import ARROW, listed

_COUNT_KINDS = {"NONTERMINAL", "UNARYRULE", "BINARYRULE"}
_IN_QUOTES = re.compile(r"""['‘’‚][^\s'‘’‚][^'‘’‚]*['‘’](?!\w)|["“„«][^\s"“„«][^"“„«]*["”“»]""")
_QUOTE_AT_END = re.compile(r"""^['"‘’‚“”„«]|['"’”»]$""")
_NO_SYMBOL = re.compile(rf"{BRACKETED}|{ARROW}|.*[\x00-\x1f].*")  # left for the reader to refuse
_NOTHING = {"eps", "epsilon", "<eps>", "<epsilon>", "<empty>", "λ", "ϵ", '""'}
_LONGEST_COMPARED = 40  # characters of a name


class Translation(NamedTuple):
    """A text in the reader's notation, what was assumed to get there, and what it was like."""

    text: str
    notes: tuple[str, ...] = ()
    has_odds: bool = False  # whether weights need not sum to 1, as in .gr files
    is_weighted: bool = False  # whether it has weights outside square brackets
    is_doubtful: bool = False  # whether a token looks like a nonterminal
    is_translated: bool = False


def translate(text: str) -> Translation:
    """The text in the reader's notation, or as it is if it shows no other."""
    lines, has_arrows, place, notes = _parsed(text, quotes=False)
    if not (is_bare := _is_bare(lines, is_course=bool(place) or not has_arrows)):
        lines, has_arrows, place, notes = _parsed(text, quotes=True)
    if not has_arrows and not _tidy_arrowless(lines, place):
        return Translation(text)
    heads = _heads(lines)
    tokens = _tokens(lines) if is_bare else []
    doubts = _like_nonterminals(lines, tokens)
    notes += [*_layout_notes(lines, place, has_arrows), *_token_notes(tokens, doubts, bool(place))]
    is_odd = any(str(Symbol(head, False)) != head for head in heads if head[:2] != '@"')
    if not notes and not is_odd:
        return Translation(text)
    known = set(tokens)
    written = "\n".join(_written(line, heads, known) for line in lines)
    return Translation(written, tuple(notes), place == BEFORE, bool(place), bool(doubts), True)


def _parsed(text: str, quotes: bool) -> tuple[list[Line], bool, str, list[str]]:
    """The lines, whether they have arrows, where their weights stood, and any note."""
    lines, has_arrows = split_lines(text, quotes)
    is_numbered = has_arrows and drop_numbering(_alternatives(lines))
    notes = ["The numbers before the rules only count them off, and were ignored."] * is_numbered
    return lines, has_arrows, take_weights(_alternatives(lines)), notes


def _alternatives(lines: Iterable[Line]) -> list[Alternative]:
    return [one for line in lines for one in line.alternatives]


def _heads(lines: Iterable[Line]) -> set[str]:
    return {line.head for line in lines if line.head and line.alternatives}


def _symbols(one: Alternative) -> list[str]:
    """The words, without a backslash that joins the next line on."""
    return one.words[:-1] if one.words[-1:] == ["\\"] and not one.weight else one.words


def _tokens(lines: Sequence[Line]) -> list[str]:
    """The words that are no nonterminals. In BNF, <name> is one even without a rule."""
    heads = _heads(lines)
    found = list[str]()
    is_bnf = all(re.fullmatch("<.+>", head) for head in heads)
    for one in _alternatives(lines):
        found += [word for word in _symbols(one) if word not in heads or one.holds_token()]
    words = (word for word in found if word != EMPTY and not _NO_SYMBOL.fullmatch(word))
    return [word for word in dict.fromkeys(words) if not (is_bnf and re.fullmatch("<.+>", word))]


def _is_bare(lines: Sequence[Line], is_course: bool) -> bool:
    """Whether the tokens are written without quotes. A course's own may hold some, as 's does."""
    tokens = _tokens(lines)
    alternatives = _alternatives(lines)
    heads = _heads(lines)
    sides = (" ".join(word for word in one.words if word not in heads) for one in alternatives)
    quoted = {token for side in sides for token in _IN_QUOTES.findall(side)}
    if is_course:
        return 5 * len(quoted) < len(tokens)
    is_weighted = any(one.weight for one in alternatives) or any(
        is_weight(line.comment.lstrip("# ")) for line in lines
    )
    is_unfinished = all(token[0].isupper() for token in tokens) and not is_weighted
    half_quoted = sum(bool(_QUOTE_AT_END.search(token)) for token in tokens)
    return not (quoted or is_unfinished or 2 * half_quoted >= len(tokens))


def _tidy_arrowless(lines: Sequence[Line], place: str) -> bool:
    """Whether lines without arrows are rules, not prose or a table. Strays are left as written."""
    if place == BEFORE and _heads(lines) <= _COUNT_KINDS:
        _drop_kinds(lines)
    for line in lines:
        if line.alternatives and place == BEFORE and not line.alternatives[0].weight:
            line.head = ""
            line.alternatives = []
    heads = _heads(lines)
    alternatives = _alternatives(lines)
    is_linked = any(
        word in heads and word != one.head for one in alternatives for word in one.words
    )
    has_words = any(not is_weight(word) for one in alternatives for word in one.words)
    return has_words and not any(map(is_weight, heads)) and (bool(place) or is_linked)


def _drop_kinds(lines: Iterable[Line]) -> None:
    """Make plain rules of a count file's lines, such as `3 BINARYRULE S NP VP`."""
    for line in lines:
        if line.head == "NONTERMINAL":
            line.text = f"# {line.text}"
            line.head = ""
            line.alternatives = []
        elif line.alternatives and (one := line.alternatives[0]).words:
            one.is_lexical = line.head == "UNARYRULE"
            line.head = one.head = one.words.pop(0)


def _like_nonterminals(lines: Sequence[Line], tokens: Collection[str]) -> list[str]:
    """The tokens that may be misspelt nonterminals, or several symbols with no space between."""
    heads = _heads(lines)
    mixed = (one.words for one in _alternatives(lines) if not heads.isdisjoint(one.words))
    beside = {word for words in mixed for word in words if word[0].isupper()}
    near = {(head[0].isupper(), slip) for head in heads for slip in _slips(head)}

    def is_doubtful(token: str) -> bool:
        capitals = set(filter(str.isupper, token))
        is_joined = capitals and capitals <= heads and (len(token) < 3 or not token.istitle())
        is_near = any((token[0].isupper(), slip) in near for slip in _slips(token))
        holds_head = "'" not in token and not heads.isdisjoint(re.findall(r"\w+", token))
        return bool(token in beside or is_joined or is_near or holds_head)

    return [token for token in tokens if token not in heads and is_doubtful(token)]


def _slips(name: str) -> set[str]:
    """The name, and each with a letter less. Names one slip of the hand apart share one."""
    if len(name) > _LONGEST_COMPARED:
        return set()
    slips = {name[:place] + name[place + 1 :] for place in range(len(name) + 1)}
    return {slip for slip in slips if len(slip) >= (1 if name.isupper() else 3)}


def _layout_notes(lines: Sequence[Line], place: str, has_arrows: bool) -> Iterator[str]:
    for line in lines:
        if line.head and not line.alternatives:
            yield f"The first line was read as the start symbol, {listed([line.head])}."
    if place:
        yield f"The number {place} was read as its weight."
    if not has_arrows:
        yield "There are no arrows, so the first name of each line was read as its left side."


def _token_notes(tokens: Sequence[str], doubts: Sequence[str], is_weighted: bool) -> Iterator[str]:
    if tokens:
        yield f"Words with no rule were read as tokens: {listed(tokens, ' ')}"
    if doubts:
        yield f"Check these tokens, which look like nonterminals: {listed(doubts, ' ')}"
    numbers = [token for token in tokens if re.search(r"^\W*\d[\d.,]*\W*$|\.\d", token)]
    if numbers and not is_weighted:
        yield f"If these tokens are weights, write each like [0.5]: {listed(numbers, ' ')}"
    if empty := [token for token in tokens if token.lower() in _NOTHING]:
        yield f"If this token stands for nothing, write {EMPTY} instead: {listed(empty, ' ')}"


def _written(line: Line, heads: Collection[str], tokens: Collection[str]) -> str:
    """The line in the reader's notation."""
    if not line.alternatives:
        return f"%start {_name(line.head)}" if line.head else line.text
    front = f"{_name(line.head)} -> " if line.head else "    "
    sides = " | ".join(_right_side(one, heads, tokens) for one in line.alternatives)
    return f"{front}{sides}  {line.comment}".rstrip()


def _right_side(one: Alternative, heads: Collection[str], tokens: Collection[str]) -> str:
    def symbol(word: str) -> str:
        if word in tokens and (word not in heads or one.holds_token()):
            return str(Symbol(word, True))
        return _name(word) if word in heads or re.fullmatch(r"<[^<>\s]+>", word) else word

    symbols = _symbols(one)
    end = [f"[{number_in(one.weight)}]"] if one.weight else one.words[len(symbols) :]
    return " ".join([*map(symbol, symbols), *end])


@lru_cache(maxsize=4096)
def _name(word: str) -> str:
    """A nonterminal as the reader takes it. One in quotes stays, for the reader to refuse."""
    return word if re.fullmatch(r"""@?".+"|'.+'|ε""", word) else str(Symbol(word, False))
