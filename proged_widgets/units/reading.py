"""A unit's text, as papers and instruments write it, and the unit in a column's name."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

from proged_widgets.algebra.tree import FUNCTIONS
from proged_widgets.errors import InputError
from proged_widgets.units.unit import Unit
from proged_widgets.units.words import meaning

_LONGEST, _LARGEST = 100, 12  # characters, and an exponent
_PURE = {"1", "-", "–", "dimensionless", "unitless", "none", "ratio", "fraction"}
_UNKNOWN = re.compile(r"|\?|a\. ?u\.?|arb\b.*|arbitrary.*|n/?a|unknown", re.IGNORECASE)
_SIGNS = str.maketrans("−–⋅·∙×μΩÅº˚", "--····µΩÅ°°")
_LOWERED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_RESPELLINGS = [
    (r"℃|(?:°|\bdeg(?:rees?)?\.?|\bo(?=C))[ _]?(?:C\b|[Cc]elsius)|\b[Cc]elsius", "°C"),
    (r"℉|(?:°|\bdeg(?:rees?)?\.?)[ _]?(?:F\b|[Ff]ahrenheit)|\b[Ff]ahrenheit", "°F"),
    (r"°(?![CFKR])|\b[Dd]eg(?:rees?)?\b", "deg"),
    (r"[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda found: "^" + found[0].translate(_LOWERED)),
    (r"\^?½", "^0.5"),
    (r"\*\*", "^"),
    (r"\bper\b", "/"),
    (r"\bsquared\b", "^2"),
    (r"\bcubed\b", "^3"),
    (r"\b(?:square|sq\.?) (\w+)", r"\1^2"),
    (r"\bcubic (\w+)", r"\1^3"),
    (r"\bms(?=\^?-[12]\b)", "m s"),  # a speed, far more often than a rate per millisecond
    (r"(?:(?<=W/)|(?<=W/\())mK\b", "m K"),
    (
        r"\b(kg|mol|Pa|km|N|J|V)(m|s|K|h)(?![^\W\d])|\b(g)(cm)",
        lambda f: " ".join(filter(None, f.groups())),
    ),
    (r"US\$", "USD"),
    (r"\bmm Hg\b", "mmHg"),
    (r"^[x·] ?(?=10)", ""),
    (r"(?<=\d),(?=\d{3}\b)", ""),
    (r"(?<=[^\W\d])\.(?!\d)|(?<=\d)\.(?=[^\W\d])|(?<=[^\W\d])-(?=[^\W\d])", " "),
]
_WORD = r"Δ?°?[^\W\d]+|[°%‰$€£¥]"
_EXPONENT = (
    r"\s*\^\s*(?:[({]\s*([-+]?[\d.]+(?:\s*/\s*\d+)?)\s*[)}]|([-+]?\d*\.?\d+))|([-+]?\d)(?![\da-z.])"
)
_PIECE = re.compile(rf"\s*(?:([*/·(])|(\)|{_WORD}|\d+\.?\d*(?:e[-+]?\d+)?)(?:{_EXPONENT})?)")
_BRACKETED = re.compile(r"(.*?\S)(\s*)(?:\((.+)\)|\[(.+)\])\s*")
_FUNCTION = re.compile(rf"(?:{'|'.join(FUNCTIONS)}|ln|lg|log2|[a-z])\d*", re.IGNORECASE)
_REMARK = re.compile(
    r"\d{2,}|[0-9]|mean|avg|average|min|max|total|raw|calc\w*|obs\w*|meas\w*|pred\w*|fit\w*"
    r"|model|theor\w*",
    re.I,
)


def unit_of(given: Any) -> Unit | None:
    """The unit of some text or of pint's; None if it says that the unit is not known."""
    return None if given is None else _read(as_text(given))


def dimensions_of(units: Mapping[str, Any]) -> dict[str, Unit]:
    """The dimension of each column whose unit is known."""
    read = {name: unit_of(given) for name, given in units.items()}
    return {name: unit.dimension for name, unit in read.items() if unit is not None}


def as_text(given: Any) -> str:
    """Text as it is, and a unit or quantity of pint's by its symbols."""
    if hasattr(given, "dimensionality"):
        size = getattr(given, "magnitude", 1)
        unit = getattr(given, "units", given)
        return f"{size:g} " * (size != 1) + (f"{unit:~C}" or "1")
    return str(given).strip()


@lru_cache(maxsize=1024)
def _read(written: str) -> Unit | None:
    text = written[1:-1].strip() if re.fullmatch(r"\([^()]*\)|\[.*\]", written) else written
    if _UNKNOWN.fullmatch(text):
        return None
    if text.lower() in _PURE:
        return Unit()
    text = text[: _LONGEST + 1].translate(_SIGNS)
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    try:
        unit = _product(text.strip())
        is_modest = all(abs(n) <= _LARGEST for _, n in unit.powers) and abs(unit.log_scale) < 300
    except (ValueError, IndexError, ArithmeticError):
        is_modest = False
    if not is_modest or len(written) > _LONGEST:
        raise InputError(f"“{written:.40}” is no unit that can be read. Write one like kg*m/s^2.")
    return unit


def _product(text: str) -> Unit:
    """After a slash, a space or a raised dot goes on dividing, as in J/kg K; a star does not."""
    stack = [(Unit(), 1)]
    at = 0
    awaits = False
    while at < len(text):
        if not (piece := _PIECE.match(text, at)):
            raise ValueError(text)
        at = piece.end()
        (sign, word, *exponents) = piece.groups()
        if sign == "(":
            stack.append((Unit(), 1))
        elif sign and not awaits:
            stack[-1] = stack[-1][0], {"*": 1, "/": -1}.get(sign, stack[-1][1])
        elif sign or (awaits and word == ")"):
            raise ValueError(text)
        else:
            exponent = Fraction("".join(next(filter(None, exponents), "1").split()))
            factor = stack.pop()[0] ** exponent if word == ")" else _power(word, exponent)
            stack[-1] = stack[-1][0] * factor ** stack[-1][1], stack[-1][1]
        awaits = sign in ("*", "/", "·")
    if awaits or len(stack) > 1:
        raise ValueError(text)
    return stack[0][0]


def _power(word: str, exponent: Fraction) -> Unit:
    if not word[0].isdigit():
        return Unit.of([(word, exponent)])
    size = float(word) ** float(exponent)
    return Unit() if size == 1 else Unit.of([(f"{size:g}", 1)])


def unit_pairs(texts: Iterable[str]) -> dict[str, str | None]:
    """Units by column, from texts such as "v = m/s" or "v: m/s"."""
    pairs = {}
    for text in filter(str.strip, texts):
        if not (found := re.fullmatch(r"\s*(.*\S)\s*[=:]\s*(.*?)\s*", text)):
            raise InputError(f"“{text.strip():.40}” gives no unit. Write it as in v = m/s.")
        pairs[found[1]] = None if found[2] in ("", "?") else found[2]
    return pairs


def in_name(name: str, columns: Collection[str]) -> str | None:
    """The text of the unit in a name such as "speed (m/s)", "v [m s^-1]" or "T / °C"."""
    if found := _BRACKETED.fullmatch(name):
        head, gap, round_text, square_text = found.groups()
        text = (round_text or square_text).strip()
        is_call = not gap and round_text and _FUNCTION.fullmatch(head)
        is_call = is_call and (len(head) > 1 or text in ("t", "x", "n", *columns))
        is_logarithm = re.match(r"(?:ln|lg|log\d*)\b", head)
        is_remark = _REMARK.fullmatch(text) and text not in ("1", "min")
        kin = (_BRACKETED.fullmatch(one) for one in columns)
        labels = [one[3] or one[4] for one in kin if one and one[1] == head]  # x (left), x (right)
        is_remark = is_remark or (len(labels) > 1 and not all(map(_is_known, labels)))
        return None if is_call or is_logarithm or is_remark else text
    if len(parts := name.split(" / ", 1)) == 2 and parts[1] not in columns:
        return parts[1] if _is_known(parts[1]) else None
    slashed = [one.partition("/")[2] for one in columns if "/" in one[1:] and "(" not in one[:3]]
    if "/" in name[1:] and len(slashed) > 1 and all(map(_is_known, slashed)):  # t/s, and not P/E
        return name.partition("/")[2] if name.partition("/")[2] not in columns else None
    return "%" if name.endswith(" %") else None


def _is_known(text: str) -> bool:
    try:
        unit = unit_of(text)
    except InputError:
        return False
    words = [meaning(word).name for word, _ in unit.powers] if unit else []
    return all(words) and bool({*words} - {"number"})
