"""The prior that panels share: a few settings, and the grammar that they make."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import traitlets as t

from proged_widgets import storage
from proged_widgets.errors import InputError
from proged_widgets.grammar.dimensional import columns_given, columns_of
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.formulas.variables import with_variables
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.limits import MAX_FILE
from proged_widgets.grammar.presets import PAPER_FUNCTIONS, PRESETS
from proged_widgets.grammar.text.exchange import check_length

PARAMETERS: dict[str, tuple[str, ...]] = {
    "linear": ("p", "q"),
    "universal": ("p", "r_sum", "r_mul", "r_const", "r_funct"),
    "dimensional": ("p", "r_sum", "r_mul", "r_const", "r_funct"),
    "custom": (),
}
_VERSION = 1
_DEFAULTS: dict[str, Any] = {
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

    kind: Any = t.Any(help='"linear", "universal", "dimensional" or "custom"')
    p: Any = t.Any(help="The probability of each recursive choice")
    q: Any = t.Any(help="The linear grammar's probability of the first variable; None for 1/n")
    r_sum: Any = t.Any(help="P(+) / P(-)")
    r_mul: Any = t.Any(help="P(*) / P(/)")
    r_const: Any = t.Any(help="P(constant) / P(variable)")
    r_funct: Any = t.Any(help="P(function) / P(plain brackets)")
    variables: Any = t.Any(help="The names of the variables")
    functions: Any = t.Any(help="The names of the universal grammar's functions")
    units: Any = t.Any(help="The dimensional grammar's unit for each column, the target last")
    custom: Any = t.Any(help='The Grammar of the kind "custom"')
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
        """Change settings as one. A `preset`, `units` or a `custom` grammar implies its kind."""
        if unknown := [name for name in changes if name not in _DEFAULTS]:
            choices = ", ".join(["preset", *_DEFAULTS])
            raise InputError(f"There is no setting {unknown[0]!r}. The prior's are: {choices}.")
        implied: dict[str, Any] = {}
        if preset is not None:
            Grammar.preset(preset)  # refuses a name that is no preset's
            implied = {"kind": "universal", **PRESETS[preset]}
        if isinstance(custom := changes.get("custom"), Grammar) and (
            made := custom.internal.conditioning
        ):
            changes = made.settings | changes | {"custom": self.custom}
        elif changes.get("custom") is not None:
            implied["kind"] = "custom"
        if changes.get("units") is not None and "custom" not in implied.values():
            implied["kind"] = "dimensional"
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

    def changed_settings(self) -> dict[str, Any]:
        """The fewest constructor arguments that make this grammar."""
        if self.kind == "custom":
            return {"custom": self.custom}
        used = ["kind", "variables", *(() if self.preset else PARAMETERS[self.kind])]
        used += ["functions"] * (self.kind != "linear") + ["units"] * (self.kind == "dimensional")
        changed = {name: getattr(self, name) for name in used}
        preset = {} if self.preset in (None, "default") else {"preset": self.preset}
        return preset | {name: value for name, value in changed.items() if value != _DEFAULTS[name]}

    def grammar_for(self, columns: Iterable[str], units: Mapping | None = None) -> Grammar:
        """This prior over a table's own columns. A dimensional one needs their `units` and the
        target's, which comes last, and is the universal one without them.

        A custom grammar that names only columns, or is not arithmetic, stays as it is. In any
        other, the rules that give one variable (V -> 'x' | 'y') share their probability equally
        among the columns.
        """
        columns = tuple(columns)
        if self.kind == "dimensional" and units is not None:
            own = self.units or {}
            given = {name: unit or own.get(name) for name, unit in columns_given(units).items()}
            return _grammar(self.settings() | {"units": given})
        if self.kind != "custom":
            kind = self.kind.replace("dimensional", "universal")
            return _grammar(self.settings() | {"kind": kind, "variables": columns})
        if set(self.custom.variables) <= set(columns) or why_not_arithmetic(self.custom):
            return self.custom
        return with_variables(self.custom, columns)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the prior to a JSON file, which `Grammar.load` reads too."""
        storage.write_atomically(path, self.to_json())

    def load(self, path: str | os.PathLike[str]) -> None:
        """Become the prior that `save` or `Grammar.save` wrote."""
        self.read_json(storage.read_file(path, MAX_FILE))

    def to_json(self) -> str:
        """The text of the prior's file."""
        check_length(custom := self.custom.to_text() if self.custom else "")
        text = custom if self.kind == "custom" else self.grammar.to_text()
        content = {"grammar": text, "settings": self.settings() | {"custom": custom or None}}
        return storage.to_json("prior", _VERSION, content)

    def read_json(self, text: str | bytes) -> None:
        """Become the prior whose file holds this text."""
        content = storage.from_json(text, "prior", _VERSION)
        settings = content.get("settings", {"kind": "custom", "custom": content.get("grammar")})
        if not isinstance(settings, dict):
            raise InputError("The settings of this saved prior are damaged. Save it again.")
        if settings.get("custom") is not None:
            settings["custom"] = Grammar.from_text(settings["custom"])
        self._assign({name: settings.get(name, _DEFAULTS[name]) for name in _DEFAULTS})

    def _assign(self, settings: Mapping[str, Any]) -> None:
        """Check the settings, set them all, and only then tell the observers."""
        settings = _checked(settings)
        settings["grammar"] = _grammar(settings)
        with self.hold_trait_notifications():
            for name, value in settings.items():
                self.traits()[name].set(self, value)


def _checked(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings in their usual types, provided that those out of use are sound as well."""
    kind = settings["kind"]
    custom = settings["custom"]
    if not isinstance(kind, str) or kind not in PARAMETERS:
        raise InputError(f"There is no kind {kind!r}. Choose from {', '.join(PARAMETERS)}.")
    if not isinstance(custom, Grammar) and (custom is not None or kind == "custom"):
        raise InputError(
            f"A prior of your own is a Grammar, not {type(custom).__name__}. "
            "Make one with pw.Grammar.from_text."
        )
    checked = {**settings, **{name: _names(settings[name]) for name in ("variables", "functions")}}
    checked["units"] = settings["units"] and dict(columns_of(settings["units"], None))
    for built_in in ("linear", "universal"):
        _grammar(checked | {"kind": built_in})
    numbers = {*PARAMETERS["linear"], *PARAMETERS["universal"]}
    return checked | {name: float(checked[name]) for name in numbers if checked[name] is not None}


def _names(names: Any) -> tuple[Any, ...]:
    return tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)


def _grammar(settings: Mapping[str, Any]) -> Grammar:
    kind = settings["kind"]
    variables = settings["variables"]
    parameters = {name: settings[name] for name in PARAMETERS[kind]}
    if kind == "linear":
        return Grammar.linear(variables, **parameters)
    if kind == "universal":
        return Grammar.universal(variables, functions=settings["functions"], **parameters)
    if kind == "dimensional":
        units = settings["units"] or PENDULUM
        return Grammar.dimensional(units, functions=settings["functions"], **parameters)
    return settings["custom"]
