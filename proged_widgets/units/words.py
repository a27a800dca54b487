"""What one word of a unit means, such as "km" or "Ohm".

`vocabulary.toml` says which unit a word names, and pint knows the size of that unit. pint is loaded
only when a table has units.
"""

from __future__ import annotations

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

BASES = {
    "[mass]": "kg", "[length]": "m", "[time]": "s", "[current]": "A", "[temperature]": "K",
    "[substance]": "mol", "[luminosity]": "cd",
}  # fmt: skip
QUANTITIES = {base: name.strip("[]") for name, base in BASES.items()}
# A word for a multiple of a unit, such as "(1e+06 m³)": its number, its unit and the exponent.
MULTIPLE = re.compile(r"\((\S+) ([^²³]+)([²³]?)\)")


class Word(NamedTuple):
    """What one word of a unit means: `scale` times a product of powers of `bases`.

    `zero` is where its scale begins, in those base units. `name` is "" if the word is unknown.
    """

    bases: tuple[tuple[str, Fraction], ...]
    scale: float = 1.0
    zero: float = 0.0
    name: str = ""


class Named(NamedTuple):
    """A unit of the vocabulary, by the name of its prefix (or "") and its own name."""

    prefix: str
    name: str


@cache
def vocabulary() -> dict[str, Any]:
    """The tables in `vocabulary.toml`."""
    return tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))


def look_up(word: str) -> Named | None:
    """The unit that people mean by a word, or None if the vocabulary lacks the word.

    Wrong capitals are accepted if they leave no doubt, as in "KPA". But "mpa" is unknown.
    """
    exact, loose = _spellings()
    if found := exact.get(word) or exact.get(word[0] + word[1:].lower() if len(word) > 3 else ""):
        return found
    candidates = loose.get(word.lower(), ()) if len(word) > 2 or word[0] == "K" else ()
    if len({"".join(one) for one in candidates}) != 1:
        return None
    found = min(candidates)
    # A capital M is mega, and a small one is milli, whatever the rest of the word looks like.
    symbol = vocabulary()["prefixes"].get(found.prefix, "")[:1]
    is_spelled_out = word.lower().startswith(found.prefix)
    return found if is_spelled_out or symbol in ("k", word[0]) else None


@cache
def _spellings() -> tuple[dict[str, Named], dict[str, set[Named]]]:
    """The unit of each spelling, and the units that it may stand for if capitals are ignored."""
    exact: dict[str, Named] = {}
    loose = defaultdict(set)
    for spelling, unit in sorted(_all_spellings(), key=lambda pair: pair[1].prefix):
        exact.setdefault(spelling, unit)  # A word without a prefix comes first.
        loose[spelling.lower()].add(unit)
    return exact, loose


def _all_spellings() -> Iterator[tuple[str, Named]]:
    """Each spelling of each unit, alone and with each of its prefixes."""
    prefixes = {name: symbols.split() for name, symbols in vocabulary()["prefixes"].items()}
    for name, entry in vocabulary()["units"].items():
        singular = [name, *entry.get("names", "").split()]
        names = [*singular, *(one + "s" for one in singular)]
        spellings = [*entry.get("symbols", "").split(), *names]
        yield from ((spelling, Named("", name)) for spelling in spellings)
        for prefix, symbols in prefixes.items():
            if symbols[0] in entry.get("prefixes", ""):
                for parts in (*product(symbols, spellings), *product([prefix], names)):
                    yield "".join(parts), Named(prefix, name)


@lru_cache(maxsize=1024)
def meaning(word: str) -> Word:
    """What one word of a unit means. A multiple, such as "(1000 km)", is one word too.

    Beside the words of the vocabulary, pint's full names are known, such as "furlong". Any other
    word, and a logarithmic unit, is a base unit of its own.
    """
    if multiple := MULTIPLE.fullmatch(word):
        size, inner, raised = multiple.groups()
        of = meaning(inner)
        power = {"²": 2, "³": 3}.get(raised, 1)
        bases = tuple((base, n * power) for base, n in of.bases)
        return of._replace(bases=bases, scale=float(size) * of.scale**power)
    unknown = Word(((word, Fraction(1)),))
    if not (found := look_up(word)):
        return (word == pint_name(word) and _measured(word)) or unknown
    if word in QUANTITIES:
        return unknown._replace(name="".join(found))
    definition = vocabulary()["units"][found.name].get("is", found.name)
    known = _measured(definition) or unknown
    factor = registry().Quantity(1.0, f"{found.prefix}meter").m_as("meter")
    return known._replace(scale=factor * known.scale, name="".join(found))


def _measured(definition: str) -> Word | None:
    """The meaning that pint gives to a name or an expression. It is None if that is logarithmic."""
    one = registry().Quantity(definition)
    zero = registry().Quantity(0.0, one.units).to_base_units()
    if zero.magnitude and not zero.check("[temperature]"):
        return None
    step = (registry().Quantity(f"delta_{definition}") if zero.magnitude else one).to_base_units()
    bases = tuple((BASES.get(d, d), Fraction(n)) for d, n in step.dimensionality.items())
    return Word(bases, step.magnitude, zero.magnitude, definition)


def pint_name(word: str) -> str:
    """The name of the unit that pint takes a word for, or "" if it takes it for none."""
    with suppress(AttributeError, TypeError):
        return registry().get_name(word)
    return ""


def for_pint(word: str) -> str:
    """A spelling of a word that pint reads as we do: "deg" for "Grad", and "au" for "AU"."""
    if multiple := MULTIPLE.fullmatch(word):
        size, inner, raised = multiple.groups()
        return f"({size}*{for_pint(inner)}{raised})"
    if word in QUANTITIES or not (found := look_up(word)):
        return word
    entry = vocabulary()["units"][found.name]
    if "is" in entry:
        return word
    symbol = registry().get_symbol(name := pint_name("".join(found)))
    return next(
        (one for one in (word, symbol, "".join(found)) if look_up(one) and pint_name(one) == name),
        name,
    )


@cache
def registry() -> Any:
    """pint's registry of units. pint is imported on first use."""
    import pint

    return pint.UnitRegistry()
