"""Reading the lines above a table as names of columns, and telling names from titles and units."""

import re
import unicodedata
from itertools import pairwise

from proged_widgets.data.reading.cells import count_values, is_blank
from proged_widgets.data.reading.delimited import Row
from proged_widgets.units.labels import is_cell_of_units

Spans = list[tuple[int, int]]  # the first and last character position of each column

# These are choices, not tuned.
_LONGEST_UNIT = 40  # characters of a cell that are looked at
_REACH = 2  # characters by which a name may stand beside its column, and not over it
_MARK = re.compile(r"\s*(?:#+|(?:%+|//|[!;*])(?=\s))")  # that begins a remark
_JOINING_WORD = re.compile(r"\b(?:the|and|is|are|was|were|for|with|by|from|this|of|be|not|may)\b")
_WORD = re.compile(r"\S+")
_SENTENCE_CASE = re.compile(r"[^\W\d_]{3,}(?: [a-z]{3,})+")
# Words for how a data logger reduced many samples to one value, with Campbell Scientific's codes.
_PROCESSING = re.compile(
    r"smp|sample|avg|average|mean|med|median|min|max|tot|total|sum|std|wvc|tmn|tmx|cov|hst", re.I
)


def as_names(row: Row, width: int) -> Row:
    """The row as it would read if it were the header of `width` columns.

    Its cells lose invisible signs, quotes and a leading #.
    """
    cells = [" ".join(cell.split()) for cell in row.cells_for(width)]
    cells = [re.sub("[\ufeff\u200b]", "", cell) for cell in cells]
    if row.text:
        if re.fullmatch(r"#+|%+|//|!|;", cells[0]) and cells[1:]:
            cells = Row(row.line, row.cells[1:], _unmarked(row.text)).cells_for(width)
        if len(cells) > width and re.fullmatch(r"\w+:", cells[0]):
            cells = cells[1:]
        if len(cells) > width:  # A unit in brackets belongs to its name.
            cells = re.findall(r"\S+(?: \([^)]*\)| \[[^\]]*\]| %)?", " ".join(cells))
    if cells and row.is_comment and not cells[0].startswith("# of "):
        cells[0] = cells[0].lstrip("# ") or cells[0]
    listed = [cell.strip() for cell in " ".join(cells).lstrip("# ").split(",")]
    if row.text and len(listed) == width > 1 and not count_values(listed):
        cells = listed
    cells = [re.sub(r"^'(.+)'$", r"\1", unicodedata.normalize("NFC", cell)) for cell in cells]
    return row._replace(cells=cells)


def _unmarked(text: str) -> str:
    """The line with spaces in place of a leading comment mark, such as # or //."""
    mark = _MARK.match(text := text.expandtabs().rstrip())
    return " " * mark.end() + text[mark.end() :] if mark else text


def is_units(row: Row) -> bool:
    """Whether at least half of the row's cells read as units, and none as a measurement. Blank
    cells and a lone "1" are not counted.
    """
    cells = [cell for cell in row.cells if not is_blank(cell) and cell != "1"]
    units = sum(is_cell_of_units(cell[:_LONGEST_UNIT]) for cell in cells)
    return bool(cells) and 2 * units >= len(cells) and not count_values(cells)


def is_processing(row: Row) -> bool:
    """Whether a row says how a logger made each column's values, in words such as "Avg" and "Max".

    Unlike a row of names, it repeats a word, or has an empty cell over the time.
    """
    words = [cell for cell in row.cells if _PROCESSING.fullmatch(cell)]
    if {*words} == {"min"}:  # These are minutes.
        return False
    return 2 * len(words) > len(row.filled) and len(set(row.filled)) < len(row.cells)


def is_threefold_header(names: Row, second: Row, third: Row) -> bool:
    """Whether three rows are the names of the columns, and then their units and a description."""
    is_narrow = names.filled_width < max(second.filled_width, third.filled_width)
    if is_narrow or count_values(third.cells):
        return False
    if is_units(third):
        return is_processing(second) or is_processing(third)
    # In a list of settings, such as "Vertical units, V, V", the first cell is a label.
    is_setting = second.text or re.fullmatch(r"[^\W\d][\w ]{3,}:?", second.cells[0])
    is_description = len(third.filled) > 1 and not is_setting and is_units_under(second, names)
    return is_processing(third) or (is_description and is_units(second))


def is_units_under(row: Row, names: Row) -> bool:
    """Whether a row holds units for the row of `names` above it. A row that repeats one filler,
    such as "-", counts too.
    """
    cells = row.filled
    if len(cells) > len(set(cells)) == 1 or is_processing(row):
        return True
    words = [cell for cell in cells if len(cell) > 1]
    if all(map(str.isalpha, cells)) and not is_units(row._replace(cells=words)):
        letters = set(cells) - set(words)  # A row such as "L, T" or "V, I" has names, not units.
        if letters - set("msghVANKJWCΩ") or count_values(" ".join(names.cells).split()):
            return False
    return is_units(row)


def is_prose(row: Row) -> bool:
    """Whether a row is a sentence or a setting, though it may have a word for each column."""
    cells = row.filled
    joined = " ".join(cells)
    if len(cells) > 1 and (cells[0].endswith((":", "=")) or {":", "="} & {*cells}):
        return True
    if row.is_comment and re.search(r"[^\W\d_]{5}\.$|[a-z]{2}: \S", joined):
        return True
    if not row.text:
        is_sentence = all(" " in cell for cell in cells) and _SENTENCE_CASE.fullmatch(joined)
        has_clause = any(cell.count(" ") > 1 and _JOINING_WORD.search(cell) for cell in cells)
        return row.is_comment and bool(is_sentence or has_clause)
    words = _unmarked(row.text).strip()
    if "  " in words or "\t" in row.text.strip() or '"' in words:
        return False
    return bool(_JOINING_WORD.search(words) or re.search(r"[a-z]{4}[.,;] [A-Za-z]+ ", words))


def is_title(row: Row) -> bool:
    """Whether a row that is split at spaces reads like "Tank log"."""
    words = _unmarked(row.text).strip()
    return "\t" not in row.text and words[:1].isupper() and bool(_SENTENCE_CASE.fullmatch(words))


def is_spread_out(row: Row) -> bool:
    """Whether a row looks like names: wide gaps divide its cells, or all of them are symbols."""
    is_symbol = (len(cell) < 3 or not cell.isalpha() for cell in row.cells)
    return len(Row(0, [], _unmarked(row.text)).wide_cells) == len(row.cells) or all(is_symbol)


def column_spans(rows: list[Row], width: int) -> Spans:
    """The first and last character position of each column, if the rows are lined up.

    Only rows of `width` cells count. The list is empty if columns overlap.
    """
    found = [[*_WORD.finditer(row.text.expandtabs())] for row in rows if len(row.cells) == width]
    columns = zip(*(words for words in found if len(words) == width), strict=True)
    spans = [(min(w.start() for w in words), max(w.end() for w in words)) for words in columns]
    return spans if all(left[1] < right[0] for left, right in pairwise(spans)) else []


def by_position(row: Row, spans: Spans) -> list[str] | None:
    """The phrase of a row that stands over each column, or "" where there is none.

    `spans` has the columns' character positions. The result is None unless each phrase stands over
    a column of its own.
    """
    text = _unmarked(row.text)
    last = len(spans) - 1
    for pattern in (r"\S+(?: \S+)*", _WORD):  # Names that fill their columns are one space apart.
        phrases = list(re.finditer(pattern, text))
        placed = {_column_under(*phrase.span(), spans): phrase[0] for phrase in phrases}
        if len(placed) == len(phrases) > 1 and -1 not in placed:
            reaches_the_end = [*placed][-1] == last <= len(placed)
            if reaches_the_end or "  " in text.strip():
                return [placed.get(at, "") for at in range(len(spans))]
    return None


def _column_under(start: int, end: int, spans: Spans) -> int:
    """The one column that the characters from `start` to `end` overlap, or else nearly touch.

    It is -1 if there is no such column, or more than one.
    """
    for reach in range(_REACH + 1):
        near = [at for at, (a, b) in enumerate(spans) if start < b + reach and a - reach < end]
        if near:
            return near[0] if len(near) == 1 else -1
    return -1
