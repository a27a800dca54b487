"""Lines above a table as its columns' names: one for one, or by position. Prose names nothing."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from proged_widgets.data.reading.cells import count_values, is_blank
from proged_widgets.data.reading.delimited import SPACES, Row, is_comment

Spans = list[tuple[int, int]]

_UNIT = (
    r"(?:[kMGcdmµμunp]?(?:m|g|s|[lL]|mol|M|A|V|W|J|N|Pa|Hz|Ω|[oO]hm|F|H|T|K|C|S|eV|bar|cal|pc|Wh)"
    r"|°[CF]?|deg ?[CF]?|rad|h|hr|min|sec|d|yr|AU|au|atm|psi|mmHg|[tT]orr|rpm|pp[mb]|dB|ft|in|lb"
    r"|Å|ly|mag|mi|lbs|oz|lx|Bq|Gy|cps|mph|[Ms]sun|a\.u\.|arb\.?|[%‰$€£1]|USD|EUR|hPa"
    r"|(?i:(?:kilo|centi|milli|micro|nano)?(?:second|met(?:er|re)|gram|lit(?:er|re)|mole|volt|amp"
    r"|ampere|newton|joule|watt|pascal|hertz|ohm)|minute|hour|day|week|month|year|degree|radian"
    r"|kelvin|celsius|fahrenheit|count|percent|unit|mile|feet|inche?|pound|dollar|euro)s?)"
    r"(?:\^?-?\d|[²³]|⁻.)?"
)
_UNITS = re.compile(rf"[(\[].*[)\]]|.* units?|(?![\d\s./*-]*$){_UNIT}(?:(?:[/·*. ]| per ){_UNIT})*")
_MARK = re.compile(r"\s*(?:#+|(?:%+|//|[!;*])(?=\s))")  # that begins a remark
_JOINING_WORD = re.compile(r"\b(?:the|and|is|are|was|were|for|with|by|from|this|of|be|not|may)\b")
_SENTENCE_CASE = re.compile(r"[^\W\d_]{3,}(?: [a-z]{3,})+")


def as_names(row: Row, width: int, delimiter: str) -> Row:
    """The row as it would read if it were the header: tidy, and without a leading #."""
    cells = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in row.cells_for(width)]
    cells = [re.sub("[\ufeff\u200b]", "", cell) for cell in cells]
    if delimiter == SPACES and re.fullmatch(r"#+|%+|//|!|;", cells[0]) and cells[1:]:
        cells = Row(row.line, row.cells[1:], _unmarked(row.text)).cells_for(width)
    if delimiter == SPACES and len(cells) > width:
        cells = cells[1:] if re.fullmatch(r"\w+:", cells[0]) else cells
    if delimiter == SPACES and len(cells) > width:  # A unit in brackets belongs to its name.
        cells = re.findall(r"\S+(?: \([^)]*\)| \[[^\]]*\]| %)?", " ".join(cells))
    if cells and is_comment(row) and not cells[0].startswith("# of "):
        cells[0] = cells[0].lstrip("# ") or cells[0]
    listed = [cell.strip() for cell in " ".join(cells).lstrip("# ").split(",")]
    if delimiter == SPACES and len(listed) == width > 1 and not count_values(listed):
        cells = listed
    cells = [re.sub(r"^'(.+)'$", r"\1", unicodedata.normalize("NFC", cell)) for cell in cells]
    return row._replace(cells=cells)


def _unmarked(text: str) -> str:
    """The line with spaces in place of a leading # or its like."""
    mark = _MARK.match(text := text.expandtabs().rstrip())
    return " " * mark.end() + text[mark.end() :] if mark else text


def is_units(row: Row) -> bool:
    """Whether at least half of the row's cells read as units, and none as a measurement."""
    cells = [cell for cell in row.cells if not is_blank(cell) and cell != "1"]
    units = sum(bool(_UNITS.fullmatch(cell[:40])) for cell in cells)
    return bool(cells) and 2 * units >= len(cells) and not count_values(cells)


def is_prose(row: Row, is_remark: bool) -> bool:
    """Whether a row is a sentence or a setting, though it may have a word for each column."""
    cells = [*filter(None, row.cells)]
    if len(cells) > 1 and (cells[0].endswith((":", "=")) or {":", "="} & {*cells}):
        return True
    if is_remark and cells and re.search(r"[^\W\d_]{5}\.$|[a-z]{2}: \S", " ".join(cells)):
        return True
    if not row.text:
        is_sentence = all(" " in c for c in cells) and _SENTENCE_CASE.fullmatch(" ".join(cells))
        return is_remark and bool(
            is_sentence or any(c.count(" ") > 1 and _JOINING_WORD.search(c) for c in cells)
        )
    words = _unmarked(row.text).strip()
    if "  " in words or "\t" in row.text.strip() or '"' in words:
        return False
    return bool(_JOINING_WORD.search(words) or re.search(r"[a-z]{4}[.,;] [A-Za-z]+ ", words))


def is_title(row: Row) -> bool:
    """Whether a row that is split at spaces reads like "Tank log"."""
    words = _unmarked(row.text).strip()
    return "\t" not in row.text and words[:1].isupper() and bool(_SENTENCE_CASE.fullmatch(words))


def is_spread_out(row: Row) -> bool:
    """Whether the row is laid out as names are, with wide gaps or symbols for words."""
    is_symbol = (len(cell) < 3 or not cell.isalpha() for cell in row.cells)
    return len(Row(0, [], _unmarked(row.text)).wide_cells) == len(row.cells) or all(is_symbol)


def column_spans(rows: Sequence[Row], width: int) -> Spans:
    """Where each column stands on its lines, if they are lined up; otherwise nothing."""
    found = [_words(row.text.expandtabs()) for row in rows if len(row.cells) == width]
    columns = zip(*(words for words in found if len(words) == width), strict=True)
    spans = [(min(w.start() for w in words), max(w.end() for w in words)) for words in columns]
    return spans if all(left[1] < right[0] for left, right in pairwise(spans)) else []


def _words(text: str) -> list[re.Match[str]]:
    return list(re.finditer(r"\S+", text))


def by_position(row: Row, spans: Spans) -> list[str] | None:
    """What a line says over each column, if each of its phrases stands over just one."""
    text = _unmarked(row.text)
    names = [""] * len(spans)
    pieces = [re.finditer(pattern, text) for pattern in (r"\S+(?: \S+)*", r"\S+")]
    for phrases in map(list, pieces):  # Names that fill their columns are one space apart.
        places = [_column_under(*phrase.span(), spans) for phrase in phrases]
        is_apart = places[-1:] == [len(spans) - 1] and len(places) >= len(spans) - 1
        is_apart = is_apart or "  " in text.strip()
        if len(places) > 1 and is_apart and -1 not in places and len(set(places)) == len(places):
            for place, phrase in zip(places, phrases, strict=True):
                names[place] = phrase[0]
            return names
    return None


def _column_under(start: int, end: int, spans: Spans) -> int:
    """The only column that these positions overlap or, failing that, touch; or -1."""
    for reach in (0, 1, 2):
        near = [at for at, (a, b) in enumerate(spans) if start < b + reach and a - reach < end]
        if near:
            return near[0] if len(near) == 1 else -1
    return -1
