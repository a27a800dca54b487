"""Formulas and systems as Python source.

Exported Python must run without this package. So the texts at the end of this file are short copies
of the package's code for reading times and solving systems. Where a copy cannot read a value as the
package would, it raises an error. `tests/results/test_agreement.py` compares the two.
"""

import keyword
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from proged_widgets.algebra.display.printing import ATOM, POWER, PRODUCT, SUM, Factor, Printer
from proged_widgets.algebra.families import as_law
from proged_widgets.algebra.functions import OPERATIONS
from proged_widgets.algebra.tree import Expr, fold, variables, walk

ClockArguments = Mapping[str, object]  # the arguments of the exported function `elapsed`

_RESERVED = (
    "np",
    "scipy",
    "table",
    "float",
    "str",
    "label",
    "state",
    "numbers",
    "elapsed",
    "time_index",
)
_BINDING = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "**": POWER}


def to_python(expr: Expr, clocks: Mapping[str, ClockArguments] | None = None) -> str:
    """The source of `predict(table)`, which does in NumPy exactly what `evaluate` does.

    `clocks` has the clock of each column of times.
    """
    law = as_law(expr)
    own = {node.name: node for node in walk(expr) if node.op == "each"}
    names = _identifiers([*variables(law), *own])
    clocks = clocks or {}
    lines = []
    for name in variables(law):
        cells = f"table[{name!r}]"
        if name in clocks:  # A DataFrame may have its times as its index.
            cells += f" if {name!r} in table else time_index(table)"
        lines.append(f"{names[name]} = {_reading(cells, clocks.get(name))}")
    lines += [line for name, node in own.items() for line in _looking_up(node, names[name])]
    body = _python(law, names).text
    if not names:
        body = f"np.full(len(table[next(iter(table))]), {body}, dtype=float)"
    return _module("def predict(table):\n    " + "\n    ".join([*lines, f"return {body}\n"]))


def system_to_python(
    rates: Mapping[str, Expr],
    inputs: Sequence[str],
    time: str,
    clock: ClockArguments | None,
    step: float,
    sizes: Iterable[float],
) -> str:
    """The source of `rates(t, state)` for `solve_ivp`, and of `simulate(start, times, inputs)`.

    `step` is the usual time between the data's rows, and `sizes` are the variables' usual sizes.
    """
    signals = [name for name in inputs if name != time]
    names = _identifiers([*rates, *signals], "t") | {time: "t"}
    used = {name for rate in rates.values() for name in variables(rate)}
    needed = [name for name in signals if name in used]
    source = _SYSTEM.format(
        arguments="".join(f", {names[name]}" for name in signals),
        warning=_PULSES.format(step=step) if inputs else "",
        time=time,
        states=[*rates],
        variables=", ".join(names[name] for name in rates),
        signals="".join(f"\n    {names[name]} = np.float64({names[name]}(t))" for name in needed),
        rates="".join(f"\n        {_python(rate, names).text}," for rate in rates.values()),
        times=_reading("times", clock),
        needed=needed,
        inputs=signals,
        longest=_LONGEST_STEP.format(step=step) if inputs else 0,
        sizes=", ".join(f"{size:.3g}" for size in sizes),
    )
    return _module(source)


def _module(source: str) -> str:
    """The source of a Python module, with the imports and the helpers that its functions need."""
    for call, helper in _HELPERS.items():
        if call in source:
            source = f"{helper}\n\n{source}"
    imports = [line for use, line in _IMPORTS.items() if use in source]
    return "\n".join([*imports, "", "", source])


def _reading(cells: str, clock: ClockArguments | None) -> str:
    """The exported Python that turns some cells into numbers: times, if they have a clock."""
    if not clock:
        return f"numbers({cells})"
    arguments = "".join(f"\n        {name}={value!r}," for name, value in clock.items())
    return f"elapsed(\n        {cells},{arguments}\n    )"


def _looking_up(node: Expr, name: str) -> list[str]:
    """The lines of exported Python that fill the variable `name` with the value of an "each" node
    for each row's group.
    """
    group, *leaves = node.args
    values: dict = {leaf.name[len(node.name) + 1 : -1]: float(leaf.value) for leaf in leaves}
    label = "str(label).strip()"
    if any(re.fullmatch(r"\d{4}-\d\d-\d\d", label) for label in values):
        label += ".removesuffix(' 00:00:00')"
    if all(re.fullmatch(r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?", label) for label in values):
        label = "float(f'{float(label):.15g}')"
        values = {float(label): value for label, value in values.items()}
    cells = f"np.ravel(np.array(table[{group.name!r}], object))"
    return [
        f"{name} = {values!r}",
        f"{name} = np.array([{name}[{label}] for label in {cells}])",
    ]


def _identifiers(columns: Sequence[str], *taken: str) -> dict[str, str]:
    """A distinct Python name for each column, as close to its own as can be."""
    names: dict[str, str] = {}
    for column in columns:
        name = re.sub(r"\W+", "_", column.replace("'", "_dot"), flags=re.ASCII).strip("_")
        name = name if name.isidentifier() else f"x{name}"
        while keyword.iskeyword(name) or name in (*_RESERVED, *taken, *names.values()):
            name += "_"
        names[column] = name
    return names


def _python(expr: Expr, names: dict[str, str]) -> Factor:
    """The expression in Python, with brackets that keep the tree's order of operations. `names`
    has the Python name of each variable."""
    bound = Printer().bound

    def write(node: Expr, args: list[Factor]) -> Factor:
        if not args:
            return Factor(names[node.name]) if node.name in names else _python_number(node)
        if node.op == "neg":
            return Factor(f"-{bound(args[0], POWER)}", PRODUCT)
        if node.op not in _BINDING:
            return Factor(f"{OPERATIONS[node.op].python}({', '.join(arg.text for arg in args)})")
        binding = _BINDING[node.op]
        left = bound(args[0], ATOM if node.op == "**" else binding)
        return Factor(f"{left} {node.op} {bound(args[1], binding + 1)}", binding)

    return fold(expr, write)


def _python_number(node: Expr) -> Factor:
    """A number, a constant or π as Python source, at full precision."""
    value = float(node.value)
    if node.op == "pi":
        return Factor("np.pi")
    is_small_integer = isinstance(node.value, Fraction) and value.is_integer() and abs(value) < 1e6
    text = str(int(abs(value))) if is_small_integer else repr(abs(value))
    text = text if math.isfinite(value) else f"np.{text}"
    return Factor(f"-{text}", PRODUCT) if value < 0 else Factor(text)


_NUMBERS = """\
def numbers(cells):
    # A unit or a type of time would be dropped in silence, so these are refused.
    if hasattr(cells, "dimensionality") or np.asarray(cells).dtype.kind in "mM":
        raise ValueError("Give plain numbers, in the units of the data.")
    return np.asarray(cells, dtype=float)
"""
_TIME_INDEX = """\
def time_index(table):
    if type(getattr(table, "index", None)).__name__.startswith(("Datetime", "Timedelta", "Period")):
        return table.index
    raise KeyError("The table lacks a column of times.")
"""
_ELAPSED = """\
def elapsed(cells, kind, origin, unit, span, zone, spelling):
    # Times as numbers of `unit` seconds after `origin`. Numbers are taken to be that already.
    # `origin` is in seconds since 1970 or since midnight, and `span` is the length of the data.
    if np.asarray(cells).dtype.kind in "iuf":
        values = numbers(cells)
        if spelling != "numbers" or not np.nanmin(values) > 20_000:
            return values
        if np.nanmax(values) < 70_000:  # days, as spreadsheets number them
            return (np.round((values - 25_569) * 86_400, 3) - origin) / unit
        cells = [f"{value if value > 1e6 else 100 * value + 1:.0f}" for value in values.flat]
    cells = np.ravel(cells)
    if cells.dtype.kind == "m" and kind == "duration":
        return cells / np.timedelta64(1, "s") / unit
    texts = np.array([str(cell).strip() for cell in cells])
    known = ~np.isin(texts, ["", "nan", "NaT", "None", "<NA>"])
    seconds = np.full(len(texts), np.nan)
    if kind == "date":
        seconds[known] = date_seconds(texts[known], origin, zone, spelling)
        return seconds / unit
    seconds[known] = [time_seconds(text, spelling) for text in texts[known]]
    if kind == "clock":
        origin += zone or 0  # The times are taken to be in the data's zone.
        seconds[known] = on_their_days(seconds[known], origin, span)
    return np.round(seconds - origin, 9) / unit
"""
_DATE_SECONDS = r"""def date_seconds(texts, origin, zone, spelling):
    # Dates such as 2024-05-13 10:00+02:00 or 13/05/2024, as seconds after the origin.
    # A date without a zone is in the data's `zone`, which is in seconds east of Greenwich.
    dates = []
    fine = []  # the parts of a microsecond, which a datetime cannot hold
    for text in texts:
        if found := re.match(r"(\d+)[-/.](\d+)[-/.](\d+)", text):
            part = dict(zip("ymd" if len(found[1]) == 4 else spelling, found.groups()))
            if part.keys() == {"y", "m", "d"}:
                text = "{y}-{m:0>2}-{d:0>2}".format(**part) + text[found.end() :]
        text = re.sub(r"^\d{4}-\d\d$", r"\g<0>-01", re.sub(r" (?=\d:)", " 0", text))
        dates.append(datetime.fromisoformat(re.sub(r"^\d{8}(?=\d)", r"\g<0>T", text)))
        found = re.search(r":\d\d\.\d{6}(\d+)", text)
        fine.append(float(f"0.000000{found[1]}") if found else 0)
    if len({date.tzinfo is None for date in dates}) > 1:
        raise ValueError("Give every date a zone, or none.")
    start = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=origin)
    lengths = [date.replace(tzinfo=date.tzinfo or UTC) - start for date in dates]
    seconds = np.add([length.total_seconds() for length in lengths], fine)
    if not dates or dates[0].tzinfo is None:
        return seconds - (zone or 0)
    return seconds + (dates[0].utcoffset().total_seconds() if zone is None else 0)
"""
_TIME_SECONDS = r"""def time_seconds(text, spelling):
    # A time such as 14:30, 2:30:00 PM, 1:23.4 or 2 days 01:00:00, as seconds.
    pattern = r"(?:(-?\d+) days?,? \+?)?(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?) ?([AP]M)?"
    if not (found := re.fullmatch(pattern, text, re.IGNORECASE)):
        raise ValueError(f"Write the time {text} as h:mm:ss, or give numbers.")
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[:4])
    if not found[2] and (found[5] or spelling != "m:ss" and "." not in text):
        hours, minutes, seconds = minutes, seconds, 0
    if found[5] and hours <= 12:
        hours = hours % 12 + (12 if found[5].upper() == "PM" else 0)
    return 86_400 * days + 3600 * hours + 60 * minutes + seconds
"""
_ON_THEIR_DAYS = """\
def on_their_days(seconds, origin, span):
    # Times of day are on the day nearest to the data. If those span days, their order decides.
    running = np.unwrap(seconds, period=86_400)
    steps = np.diff(running)
    may_pass_noon = 3600 <= min(seconds) and max(seconds) < 46_800 and any(abs(steps) >= 32_400)
    if may_pass_noon or span >= 86_400 and any((steps < 0) | (steps >= 43_200)):
        raise ValueError("It is not clear on which days these times are. Give numbers.")
    if span < 86_400:
        return seconds + 86_400 * np.rint((origin + span / 2 - seconds) / 86_400)
    return running + (86_400 if running[0] < origin else 0)
"""
_SIGNAL = """\
def signal(given, t):
    # An input as a function of time, and the times at which it switches or turns.
    if callable(given):
        grid = np.union1d(t, np.linspace(t[0], t[-1], 100_001))
        values = np.array([given(one) for one in grid], dtype=float)
    else:
        grid, firsts, places = np.unique(t, return_index=True, return_inverse=True)
        every = np.broadcast_to(numbers(given), t.shape)
        steps = np.diff(every[firsts])
        if len(grid) < 2 or np.mean(steps == 0) > 0.5 or steps.std() > 1.1 * every[firsts].std():
            # An input that mostly stays as it is, or jumps about, keeps each value until the next.
            values = every[firsts + np.bincount(places) - 1]  # the last, where a time repeats
            switches = grid[1:][np.diff(values) != 0]
            return lambda one: values[np.searchsorted(grid[1:], one, "right")], switches
        values = np.bincount(places, every) / np.bincount(places)  # the mean, where it repeats
        given = scipy.interpolate.CubicSpline(grid, values)
    changes = np.diff(np.round(values / np.abs(values).max(initial=1e-300), 9))
    return given, grid[1:-1][np.diff(np.sign(changes)) != 0]
"""
_PULSES = """
    # Each input is a function of time. solve_ivp can step over a short pulse: use `simulate`, or
    # keep its steps shorter than any pulse. For one row of the data, give max_step={step:.6g}."""
_LONGEST_STEP = "max(min({step:.6g}, abs(np.diff(t)).max()), np.ptp(t) / 10_000)"
_SYSTEM = """\
def rates(t, state{arguments}):
    # t is the column {time!a}, and the state is {states!a}.{warning}
    [{variables}] = np.asarray(state, dtype=float){signals}
    return [{rates}
    ]


def simulate(start, times, inputs=None):
    # The state (columns) at these times (rows), from a `start` at the first of them. `inputs`
    # maps each of {needed!a} to a function of time, a number, or a value for each time.
    t = {times}
    direction = 1 if t[-1] >= t[0] else -1
    if not (direction * np.diff(t) >= 0).all():
        raise ValueError("The times must keep rising, or keep falling.")
    if hasattr(start, "keys"):
        start = [start[name] for name in {states!a}]
    signals = dict.fromkeys({inputs!a})
    stops = [t[0], t[-1]]
    for name in {needed!a}:
        if inputs is None or name not in inputs:
            raise ValueError(f"Give the input {{name}} in `inputs`.")
        signals[name], turns = signal(inputs[name], t)
        stops.extend(turns)
    stops = np.unique(stops)[::direction]
    state = np.ravel(start).astype(float)
    path = np.tile(state, (len(t), 1))
    rising = direction * t
    for begin, end in zip(stops, stops[1:]):  # The solver starts anew, and so misses no pulse.
        low = min(begin, end)
        high = np.nextafter(max(begin, end), low)  # just before a switch
        rows = slice(*np.searchsorted(rising, [direction * begin, direction * end], "right"))
        piece, report = scipy.integrate.odeint(
            lambda y, since: rates(min(max(begin + since, low), high), y, *signals.values()),
            state,
            [0, *(t[rows] - begin), end - begin],
            rtol=1e-11,
            atol=1e-14 * np.array([{sizes}]),
            hmax={longest},
            mxstep=1_000_000,
            full_output=True,
        )
        if report["message"] != "Integration successful." or not np.isfinite(piece).all():
            raise ArithmeticError("The solution becomes infinite, or cannot be calculated.")
        path[rows] = piece[1:-1]
        state = piece[-1]
    return path
"""
# A helper or an import is added to the source if its key occurs there. A helper may call only the
# helpers that follow it in this table.
_HELPERS = {
    "time_index(": _TIME_INDEX, "elapsed(": _ELAPSED, "kind='date'": _DATE_SECONDS,
    "kind='duration'": _TIME_SECONDS, "kind='clock'": f"{_TIME_SECONDS}\n\n{_ON_THEIR_DAYS}",
    "signal(inputs": _SIGNAL, "numbers(": _NUMBERS,
}  # fmt: skip
_IMPORTS = {
    " re.": "import re", "datetime.": "from datetime import UTC, datetime, timedelta",
    "": "import numpy as np", "scipy.integrate.": "import scipy.integrate",
    "scipy.interpolate.": "import scipy.interpolate", "scipy.special.": "import scipy.special",
}  # fmt: skip
