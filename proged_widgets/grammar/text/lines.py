"""The lines of a grammar as a course writes it, split into heads, alternatives and words."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field

from proged_widgets.grammar.rules import NONTERMINAL
from proged_widgets.grammar.text.reader import ARROW, DECIMAL, LINE

_NUMBER = rf"[-−]?(?>{DECIMAL})(?:/[0-9]+|%)?"
WEIGHT = rf"(?:\[\s*{_NUMBER}\s*\]|\({_NUMBER}\)|\{{{_NUMBER}\}}|<{_NUMBER}>|(?:[pP]=)?{_NUMBER});?"
BRACKETED = r"\[\s*[-+−.,0-9][^][]*\]"  # meant as a weight, even if it is none
QUOTED = (
    r"""[$@]"(?:[^"\\]|\\.)*"|'[^']*'|"[^"]*"|[‘’‚'][^‘’‚']*[‘’']|[“”„"][^“”„"]*[“”"]|«[^«»]*»"""
)
_INVISIBLE = " \0\t\ufeff\u200b\u200e\u200f\u2060\x1a"
_FRONT = rf"(?:(?P<before>{WEIGHT})[:;)]?\s++)?(?P<head>\S+?)(?:\s++(?P<after>{WEIGHT}))?"
_SPACED = re.compile(rf"{_FRONT}\s++(?:{ARROW})(?!\S)")
_JOINED = re.compile(rf"{_FRONT}\s*+(?:{ARROW})")
_ARROWLESS = re.compile(rf"(?:(?P<before>{WEIGHT})\s++)?(?P<head>\S+)(?P<after>)")
_POUND = re.compile(rf"""#\s+(?:{ARROW})\s+['"]?#['"]?[\s;]+{WEIGHT}|{WEIGHT}\s+#\s+(->\s+)?#""")
_NO_RULE = re.compile(rf"#|```\w*$|%\s*start\b|(?://|%|;)(?!\S*\s+(?:{ARROW}))")
_START = re.compile(
    r"(?:Grammar with \d+ productions \(start state = (\S+)\)"
    r"|(?:(?i:start)\s*[:=]\s*|1\.0+\s+)?([^\s;]+)"
    r"(?:\s*+;?\s*+1(?:\.0*)?)?)\s*+(?:#.*)?"
)
_END = rf"(?:;|\#|(?=\())\s?{WEIGHT}\s*+(?:[|\#]|$)"  # a weight with no space before it
_SIGNS = rf"\#.*|\||{BRACKETED}|;(?={WEIGHT})|<\w[\w-]*>"
_BARE_WORD = re.compile(rf"""{_SIGNS}|'[|#]'|"[|#]"|\S(?:(?!{BRACKETED}|{_END})[^\s|])*+""")
_QUOTED_WORD = re.compile(
    rf"{_SIGNS}|{WEIGHT}(?![^\s|#])|(?:{NONTERMINAL}|{QUOTED}|[^\s|#\[(;])++|\S"
)
_WEIGHT = re.compile(WEIGHT)
_REMARK = re.compile(r"\s++//(.*)")
_NEXT = re.compile(r"\S{1,500}")


@dataclass
class Alternative:
    """The words between two bars, and the weight once it is told from them."""

    head: str
    words: list[str] = field(default_factory=list)
    weight: str = ""
    is_lexical: bool = False  # whether its word is a token even if a rule has that name

    def holds_token(self) -> bool:
        """Whether its one word is a token for certain, as in the treebank's rule `, -> ,`."""
        return self.is_lexical or self.words == [self.head]


@dataclass
class Line:
    """A line of text. It has alternatives if it begins a rule, as its `head` shows, or goes on."""

    text: str
    head: str = ""
    alternatives: list[Alternative] = field(default_factory=list)
    comment: str = ""


def is_weight(word: str) -> bool:
    """Whether a word is a number, in brackets or not."""
    return bool(_WEIGHT.fullmatch(word))


def number_in(weight: str) -> str:
    """A weight without what stands around its number."""
    return weight.strip("[](){}<>pP=; \t")


def split_lines(text: str, quotes: bool) -> tuple[list[Line], bool]:
    """The lines, and whether their rules have arrows. With `quotes`, a word may hold spaces."""
    lines = [Line(match[1].strip().strip(_INVISIBLE)) for match in LINE.finditer(text)][:-1]
    rules = _rule_lines(lines)
    has_arrows = any(map(_arrowed, rules[:3]))
    fronts = [_arrowed(line) if has_arrows else _ARROWLESS.match(line.text) for line in rules]
    heads = {front["head"] for front in fronts if front}
    head, is_open = "", False
    for line, front in zip(rules, fronts, strict=True):
        if front or is_open or line.text.startswith("|"):
            head = front["head"] if front else head
            words = _words(line.text[front.end() if front else 0 :], heads, quotes)
            _fill(line, head, front, list(words), has_arrows)
        last = line.alternatives[-1].words[-1:] if line.alternatives else None
        is_open = last in ([], ["\\"])
    return lines, has_arrows


def _rule_lines(lines: list[Line]) -> list[Line]:
    """The lines that may hold rules. Comments and a start line are respelled on the way."""
    rules = []
    for line in lines:
        if _POUND.fullmatch(line.text) or line.text and not _NO_RULE.match(line.text):
            rules.append(line)
        elif re.match(r"//|;|%(?!\s*start\b)", line.text):
            line.text = f"# {line.text}"
    start = _START.fullmatch(rules[0].text) if len(rules) > 1 else None
    if start and not _arrowed(rules[0]):
        first = rules.pop(0)
        first.head = start[1] or start[2]
    return rules


def _arrowed(line: Line) -> re.Match[str] | None:
    """The front of a line, up to its arrow. The name NP|<-LRB-> only seems to hold one."""
    joined = _JOINED.match(line.text)
    is_inside = joined and joined["head"].count("<") > joined["head"].count(">")
    return _SPACED.match(line.text) or (None if is_inside else joined)


def _words(text: str, heads: Container[str], quotes: bool) -> Iterator[str]:
    """The words, bars and comment of a right side. Whatever has a rule is one word."""
    pattern = _QUOTED_WORD if quotes else _BARE_WORD
    place = 0
    while ahead := _NEXT.search(text, place):
        word = ahead if ahead[0] in heads else pattern.match(text, ahead.start()) or ahead
        yield word[0]
        place = word.end()
        if "." in word[0] and is_weight(word[0]) and (remark := _REMARK.match(text, place)):
            yield f"#{remark[1]}"
            return


def _fill(
    line: Line, head: str, front: re.Match[str] | None, words: list[str], has_arrows: bool
) -> None:
    """Deal the words out to the line's alternatives and its comment."""
    weight = (front["before"] or front["after"] or "") if front else ""
    line.head = head if front else ""
    line.alternatives = [Alternative(head, [], weight)]
    if words and words[-1].startswith("#") and not _POUND.fullmatch(line.text):
        line.comment = words.pop()
    for word in words:
        if word == "|" and (has_arrows or not weight):
            line.alternatives.append(Alternative(head))
        else:
            line.alternatives[-1].words.append(word)
