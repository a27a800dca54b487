"""The prior that panels share: a few settings, and the grammar that they make."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import traitlets as t

from proged_widgets import storage
from proged_widgets.data.table import as_list
from proged_widgets.errors import InputError
from proged_widgets.grammar.dimensional import columns_given, columns_of
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.grammar import Grammar, with_variables
from proged_widgets.grammar.limits import MAX_FILE
from proged_widgets.grammar.presets import PAPER_FUNCTIONS, PRESETS
from proged_widgets.grammar.text.exchange import check_length

_UNIVERSAL = ("p", "r_sum", "r_mul", "r_const", "r_funct")
PARAMETERS = {  # the settings that have a slider, for each kind of grammar
    "linear": ("p", "q"),
    "universal": _UNIVERSAL,
    "dimensional": _UNIVERSAL,
    "custom": (),
}
_VERSION = 1
_DEFAULTS = {
    "kind": "universal",
    **PRESETS["default"],
    "q": None,
    "variables": ("x", "y"),
    "functions": PAPER_FUNCTIONS,
    "units": None,
    "custom": None,
}
PENDULUM = {"L": "m", "g": "m/s^2", "m": "kg", "theta": "1", "T": "s"}  # until units are given


class Prior(t.HasTraits):
    """The settings of a prior. A refused change leaves them all as they were."""

    kind = t.Unicode(help='"linear", "universal", "dimensional" or "custom"')
    p = t.CFloat(help="The probability of each recursive choice")
    q = t.CFloat(allow_none=True, help="The linear grammar's P(first variable); None for 1/n")
    r_sum = t.CFloat(help="P(+) / P(-)")
    r_mul = t.CFloat(help="P(*) / P(/)")
    r_const = t.CFloat(help="P(constant) / P(variable)")
    r_funct = t.CFloat(help="P(function) / P(plain brackets)")
    variables: t.TraitType[tuple, Iterable] = t.TraitType((), help="The names of the variables")
    functions: t.TraitType[tuple, Iterable] = t.TraitType(
        (), help="The names of the universal grammar's functions"
    )
    units = t.Dict(allow_none=True, help="The unit of each column, the target last")
    custom = t.Instance(Grammar, allow_none=True, help='The grammar of the kind "custom"')
    grammar = t.Instance(Grammar, read_only=True, help="What the settings make")

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self._assign(_DEFAULTS)
        self.update(**settings)

    def __setattr__(self, name: str, value: Any) -> None:
        """Assigning a setting is an `update`, so that it is checked and `grammar` keeps step."""
        if name in _DEFAULTS or name == "preset":
            self.update(**{name: value})
        else:
            super().__setattr__(name, value)

    def update(self, preset: str | None = None, **changes: Any) -> None:
        """Change several settings at once. Giving `preset`, `units` or `custom` also sets the
        `kind` that uses it.
        """
        if unknown := [name for name in changes if name not in _DEFAULTS]:
            choices = ", ".join(["preset", *_DEFAULTS])
            raise InputError(f"There is no setting {unknown[0]!r}. The prior's are: {choices}.")
        implied: dict[str, object] = {}
        if preset is not None:
            Grammar.preset(preset)  # refuses a name that is no preset's
            implied = {"kind": "universal", **PRESETS[preset]}
        if changes.get("units") is not None:
            implied["kind"] = "dimensional"
        custom = changes.get("custom")
        if isinstance(custom, Grammar) and (made := custom.internal.conditioning):
            implied |= {"kind": "dimensional", **made.settings}
            del changes["custom"]
        elif custom is not None:
            implied["kind"] = "custom"
        self._assign(self.settings() | implied | changes)

    @property
    def preset(self) -> str | None:
        """The name of the preset that the sliders stand at, if there is one."""
        for name, values in PRESETS.items():
            if all(math.isclose(getattr(self, key), value) for key, value in values.items()):
                return name if self.kind == "universal" else None
        return None

    def settings(self) -> dict[str, Any]:
        """Every setting by name, as the constructor takes them."""
        return {name: getattr(self, name) for name in _DEFAULTS}

    def parameters(self) -> dict[str, float | None]:
        """The settings that have a slider under this kind of grammar, by name."""
        return {name: getattr(self, name) for name in PARAMETERS[self.kind]}

    def changed_settings(self) -> dict[str, object]:
        """The fewest constructor arguments that make this grammar."""
        if self.kind == "custom":
            return {"custom": self.custom}
        used = ["kind", "variables", *(() if self.preset else PARAMETERS[self.kind])]
        if self.kind != "linear":
            used.append("functions")
        if self.kind == "dimensional":
            used.append("units")
        preset = {} if self.preset in (None, "default") else {"preset": self.preset}
        return preset | {
            name: value for name in used if (value := getattr(self, name)) != _DEFAULTS[name]
        }

    def grammar_for(self, columns: Iterable[str], units: Mapping | None = None) -> Grammar:
        """Build this prior's grammar with a table's columns as its variables.

        A dimensional prior needs the `units` of the columns and of the target, which comes last.
        Without them it gives the universal grammar.

        A custom grammar stays as it is if all its variables are columns, or if it is not
        arithmetic. In any other, the rules that give one variable (V -> 'x' | 'y') share their
        probability equally among the columns.
        """
        columns = tuple(columns)
        if self.kind == "dimensional" and units is not None:
            own = self.units or {}
            given = {name: unit or own.get(name) for name, unit in columns_given(units).items()}
            return _grammar(self.settings() | {"units": given})
        if self.kind != "custom":
            kind = self.kind.replace("dimensional", "universal")
            return _grammar(self.settings() | {"kind": kind, "variables": columns})
        if set(self.grammar.variables) <= set(columns) or why_not_arithmetic(self.grammar):
            return self.grammar
        return with_variables(self.grammar, columns)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the prior to a JSON file, which `Grammar.load` reads too."""
        storage.write_atomically(path, self.to_json())

    def load(self, path: str | os.PathLike[str]) -> None:
        """Take all the settings from a file that `save` or `Grammar.save` wrote."""
        self.read_json(storage.read_file(path, MAX_FILE))

    def to_json(self) -> str:
        """The text of the prior's file."""
        check_length(custom := self.custom.to_text() if self.custom else "")
        text = custom if self.kind == "custom" else self.grammar.to_text()
        content = {"grammar": text, "settings": self.settings() | {"custom": custom or None}}
        return storage.to_json("prior", _VERSION, content)

    def read_json(self, text: str | bytes) -> None:
        """Take all the settings from the text of a file that `save` or `Grammar.save` wrote."""
        content = storage.from_json(text, "prior", _VERSION)
        settings = content.get("settings", {"kind": "custom", "custom": content.get("grammar")})
        if not isinstance(settings, dict):
            raise InputError("The settings of this saved prior are damaged. Save it again.")
        if settings.get("custom") is not None:
            settings["custom"] = Grammar.from_text(settings["custom"])
        self._assign({name: settings.get(name, usual) for name, usual in _DEFAULTS.items()})

    def _assign(self, settings: Mapping[str, object]) -> None:
        """Check the settings, set them all, and only then tell the observers."""
        settings = _checked(settings)
        settings["grammar"] = _grammar(settings)
        with self.hold_trait_notifications():
            for name, value in settings.items():
                self.set_trait(name, value)


PriorArgument = Prior | Grammar | None  # what a panel takes as its prior


def _checked(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a prior's settings, with names as tuples and units as a dict.

    Bad settings are refused, even those that the present kind of grammar does not use.
    """
    kind = settings["kind"]
    custom = settings["custom"]
    if not isinstance(kind, str) or kind not in PARAMETERS:
        raise InputError(f"There is no kind {kind!r}. Choose from {', '.join(PARAMETERS)}.")
    if not isinstance(custom, Grammar) and (custom is not None or kind == "custom"):
        raise InputError(
            f"A prior of your own is a Grammar, not {type(custom).__name__}. "
            "Make one with pw.Grammar.from_text."
        )
    checked = dict(settings)
    for name in ("variables", "functions"):
        checked[name] = tuple(as_list(settings[name]))
    checked["units"] = dict(columns_of(settings["units"], None)) if settings["units"] else None
    for built_in in ("linear", "universal"):
        _grammar(checked | {"kind": built_in})
    return checked


def _grammar(settings: Mapping[str, Any]) -> Grammar:
    """Build the grammar that a prior's settings describe."""
    kind = settings["kind"]
    parameters = {name: settings[name] for name in PARAMETERS[kind]}
    if kind == "custom":
        return settings["custom"]
    if kind == "linear":
        return Grammar.linear(settings["variables"], **parameters)
    parameters["functions"] = settings["functions"]
    if kind == "universal":
        return Grammar.universal(settings["variables"], **parameters)
    return Grammar.dimensional(settings["units"] or PENDULUM, **parameters)
