"""A table ready for discovery: one target, its inputs, and only finite numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from proged_widgets.data.collections.examples import EXAMPLES, example_table
from proged_widgets.data.collections.problems import FEYNMAN, Problem, find_problem
from proged_widgets.data.conversion import NONE, conversions
from proged_widgets.data.error_bars import error_bars
from proged_widgets.data.frames import as_table
from proged_widgets.data.labelling import Units, column_units, written_units
from proged_widgets.data.limits import MIN_ROWS, check_magnitudes
from proged_widgets.data.measurements import Front, Measurements, forwarded, positions
from proged_widgets.data.reading.files import name_of_file, read_table
from proged_widgets.data.roles import Roles, assign_roles, sigma_by_input
from proged_widgets.data.stacking import arranged, stacking_hint
from proged_widgets.data.suspicions import copied_rows, suspicions
from proged_widgets.data.table import INPUT, Numbers, Table, counted, labels_of, listing
from proged_widgets.errors import InputError
from proged_widgets.units.reading import dimensions_of
from proged_widgets.units.unit import Unit

# Copies of rows are kept if the table is over this many times as long as it is without them.
# So many copies are probably no accident. The number is a choice.
MOST_PASTES = 4


class Dataset(Front):
    """The target `y` and the inputs `X` of a DataFrame or a mapping of columns.

    `sigma` gives the target's error bars: a column's name, one number, or one for each row.
    `input_sigma` maps inputs to theirs. `group` names a column that marks runs of one experiment.
    What is not named is inferred, and `roles` has the outcome; False says that there is none.
    `units` maps columns to units, beside those in their names; `units=False` uses none.
    Rows at the positions `leave_out` are not used, and those in `keep` never count as outliers.
    Rows that were pasted in a second time are left out, unless you `keep_copies`.
    `stack` makes groups of replicates that stand side by side. It is True, a list of columns, or
    a mapping from each new column's name to such a list. A list of DataFrames gives groups too.
    `rows` has the table's position of each row in use. `notes` says which were left out, and why.
    """

    internal: RegressionData
    target: str = forwarded("target")
    y: np.ndarray = forwarded("y")
    group: str | None = forwarded("group")
    input_sigma: Numbers = forwarded("input_sigma")

    def __init__(
        self,
        table: object,
        target: str | None = None,
        inputs: Sequence[str] | None = None,
        *,
        sigma: object = None,
        group: str | bool | None = None,
        leave_out: Sequence[int] = (),
        keep: Sequence[int] = (),
        name: str = "table",
        dates: str | None = None,
        units: object = None,
        input_sigma: object = None,
        keep_copies: bool = False,
        stack: object = None,
    ) -> None:
        table = arranged(
            as_table(table, dates=dates), stack, target, inputs, sigma, group, input_sigma
        )
        roles = assign_roles(table, target, inputs, sigma, group, input_sigma)
        self.internal = RegressionData(
            self, name, table, roles, sigma, input_sigma, leave_out, units, keep, keep_copies
        )
        self.internal.is_group_named = group is not None

    @staticmethod
    def read(
        source: object,
        target: str | None = None,
        inputs: Sequence[str] | None = None,
        *,
        sigma: object = None,
        group: str | bool | None = None,
        leave_out: Sequence[int] = (),
        keep: Sequence[int] = (),
        units: object = None,
        input_sigma: object = None,
        keep_copies: bool = False,
        stack: object = None,
        **options: object,
    ) -> Dataset:
        """The data in a text table, a workbook or a spectrum: a path, bytes, a file or pasted text.

        The named arguments choose columns, rows and units, as those of `Dataset` itself do.

        The options `dates`, `decimal`, `delimiter`, `encoding`, `header` and `sheet` settle what a
        file leaves ambiguous.
        """
        return Dataset(
            read_table(source, **options),
            target,
            inputs,
            sigma=sigma,
            group=group,
            leave_out=leave_out,
            keep=keep,
            name=name_of_file(source),
            units=units,
            input_sigma=input_sigma,
            keep_copies=keep_copies,
            stack=stack,
        )

    @staticmethod
    def feynman(
        id: str, rows: int = 1000, noise: float = 0.0, seed: int = 0, *, units: bool = False
    ) -> Dataset:
        """Rows simulated from a Feynman equation; `noise` is σ as a share of the target's RMS."""
        return simulated(find_problem(FEYNMAN, id), rows, noise, seed, units)

    @staticmethod
    def example(
        name: str = "planets", *, units: bool = False, student: str | None = None
    ) -> Dataset:
        """A built-in example. Its first note says where the figures come from.

        With the name of a `student`, a simulated example has that student's own constants and
        noise. The same name always gives the same data.
        """
        table = example_table(name, EXAMPLES, student)
        return Dataset(table, name=name, units=units and EXAMPLES[name].units)


class RegressionData(Measurements[Dataset]):
    """The internal side of a `Dataset`. Beside the public members, it has:

    - `groups`: the group of each row in use, or None.
    - `is_group_named`: whether the user chose the group, so that new rows must have one.
    - `kept`: the places, among the rows in use, of those that never count as outliers.
    - `clocks`: how the numbers stand for times, in the columns that held times.
    - `conversions`: what a search does to some columns, to bring them to coherent units.
    - `spare`: the columns that inference left out, which a typed formula may still name.
    """

    is_group_named = False

    def __init__(
        self,
        front: Dataset,
        name: str,
        table: Table,
        roles: Roles,
        sigma: object,
        input_sigma: object,
        leave_out: object,
        units: object,
        keep: object,
        keep_copies: bool,
    ) -> None:
        super().__init__(front, name, roles.of)
        self.target = target = roles.target
        self.inputs = roles.inputs
        self.group = group = roles.group
        if not roles.inputs:
            raise InputError(
                f"There is no input to explain “{target}” with. Choose or add a second "
                f"numeric column. {' '.join(roles.notes)}".strip()
            )
        used = {name: table.columns[name] for name in (*roles.inputs, target)}
        labels = {group: labels_of(table, group)} if group else {}
        last_notes = self.choose_rows(table, used, labels, leave_out, MIN_ROWS)
        if not keep_copies:
            codes = (own.codes for own in labels.values())
            last_notes += self._leave_out_copies([*used.values(), *codes])
        rows = self.rows
        columns = {name: values[rows] for name, values in used.items()}
        check_magnitudes(columns)
        last_notes += suspicions(columns) + stacking_hint(table, used)
        self.y = columns.pop(target)
        self.X = np.column_stack([*columns.values()])
        notes = [*table.notes, *roles.notes]
        said = written_units(table, units)
        self.sigma = None
        if roles.sigma or (sigma is not None and sigma is not False):
            self.sigma = error_bars(table, target, rows, roles.sigma, sigma, said, notes)
        self.input_sigma: Numbers = {}
        given = sigma_by_input(table, input_sigma)
        for one in (one for one in self.inputs if one in given or one in roles.input_bars):
            column = roles.input_bars.get(one)
            bars = error_bars(table, one, rows, column, given.get(one), said, notes, True)
            if bars is not None:
                self.input_sigma[one] = bars
        self.groups = None
        if group:
            self.groups = _, names = labels[group].of_rows(rows)
            notes.append(
                f"“{group}” marks {counted(len(names), 'group')} "
                f"({listing(names, most=5)}). They share one law, whose constants may differ."
            )
        self.units = column_units([*used], said, notes)
        self.conversions = conversions(self.known_units, target)
        if converted := listing(f"“{name}” ({self.units[name]})" for name in self.conversions):
            notes.append(
                f"A search converts {converted}. Its answers are in the table's own units."
            )
        self.notes = (*notes, *last_notes)
        self.kept = np.flatnonzero(np.isin(rows, positions(table, "keep", keep)))
        self.clocks = {name: one for name, one in table.clocks.items() if name in (*used, group)}
        self.spare = {n: x for n in roles.spare if np.isfinite(x := table.columns[n][rows]).all()}

    def _leave_out_copies(self, columns: list[np.ndarray]) -> list[str]:
        """Take out of `rows` those that were pasted twice, and return a note if there are any."""
        is_copy = copied_rows(np.column_stack(columns)[self.rows])
        if not is_copy.any() or (~is_copy).sum() < MIN_ROWS:
            return []
        repeats = f"{is_copy.sum():,} of {len(is_copy):,} rows"
        if len(is_copy) > MOST_PASTES * (~is_copy).sum():
            return [f"{repeats} repeat other rows exactly. Each counts as a new measurement."]
        self.rows = self.rows[~is_copy]
        return [
            f"Left out {repeats}, which repeat other rows exactly. If they are separate "
            "measurements, use keep_copies=True."
        ]

    @property
    def columns(self) -> Numbers:
        """The inputs by name."""
        return dict(zip(self.inputs, self.X.T, strict=True))

    @property
    def leaves(self) -> Numbers:
        """What a formula reads: the inputs and, under the group's name, each row's group."""
        return self.columns | ({str(self.group): self.groups.codes} if self.groups else {})

    @property
    def dimensions(self) -> dict[str, Unit]:
        """The dimension of each column whose unit is known."""
        return dimensions_of(self.units)

    def all_columns(self) -> Numbers:
        """The labels of any groups, the inputs and the target."""
        labels = {str(self.group): self.groups.texts()} if self.groups else {}
        return labels | self.columns | {self.target: self.y}

    def described(self) -> tuple[str, Mapping[str, object]]:
        """Words such as "y from x, z", and each known unit."""
        return f"{self.target} from {', '.join(self.inputs)}", self.known_units

    def with_inputs(self, names: Sequence[str]) -> Dataset:
        """The dataset with these of the `spare` columns as further inputs."""
        if not names:
            return self.front
        spare = dict(self.spare)
        inputs = (*self.inputs, *names)
        data = self.changed(
            X=np.column_stack([self.X, *map(spare.pop, names)]),
            inputs=inputs,
            roles=self.roles | dict.fromkeys(names, INPUT),
            spare=spare,
            units=Units(self.units, [*inputs, self.target]),
        )
        if self.group in names:
            data.group = data.internal.groups = None
        data.internal.as_given = data
        return data

    def with_units(self, units: Mapping[str, Any]) -> Dataset:
        """The dataset with these units for the columns that have none."""
        columns = self.units.columns
        more = {name: units[name] for name in columns if name in units.keys() - self.units}
        if not more:
            return self.front
        data = self.changed(units=Units(self.units | more, columns))
        data.internal.as_given = data
        data.internal.conversions = conversions(data.internal.known_units, self.target)
        return data

    def for_search(self, with_units: bool) -> Dataset:
        """The dataset converted to coherent units or, if not `with_units`, without any units."""
        if not (self.conversions if with_units else self.units):
            return self.front
        if not with_units:
            return self.changed(units=Units(), conversions={})
        scale, zero = np.array([self.conversions.get(n, NONE) for n in self.units.columns]).T
        return self.changed(
            X=scale[:-1] * (self.X + zero[:-1]),
            y=scale[-1] * (self.y + zero[-1]),
            sigma=None if self.sigma is None else scale[-1] * self.sigma,
            input_sigma={
                name: scale[self.inputs.index(name)] * bars
                for name, bars in self.input_sigma.items()
            },
        )


def simulated(
    problem: Problem, rows: int = 1000, noise: float = 0.0, seed: int = 0, units: bool = False
) -> Dataset:
    """A dataset of rows simulated from a benchmark problem, with its units if `units` is true."""
    table = problem.table(rows, noise, seed)
    known = problem.units if units else None
    return Dataset(table, problem.target, [*problem.ranges], name=problem.id, units=known)
