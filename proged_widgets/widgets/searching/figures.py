"""A panel's data as code, where they have neither a path nor a variable."""

import math
from typing import Any

from proged_widgets.data.dataset import Dataset
from proged_widgets.data.groups import labels_of
from proged_widgets.data.roles import Roles
from proged_widgets.data.series.columns import RUN, Columns
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.data.table import GROUP, Table
from proged_widgets.widgets.record.code import literal


def dataset_code(data: Dataset | Trajectories) -> str:
    """The call that makes a Dataset or Trajectories again."""
    settings: dict[str, Any]
    if isinstance(data, Trajectories):
        settings = {"time": data.time, "states": data.states, "inputs": data.inputs}
        settings |= {"run": data.run, "sigma": data.internal.bars_by_state or None}
    else:
        settings = {"target": data.target, "inputs": list(data.inputs), "sigma": data.sigma}
        settings |= {
            "group": data.group,
            "keep": data.internal.kept if len(data.internal.kept) else None,
        }
    settings |= {"units": dict(data.units) or None}
    named = [f"{name}={literal(one)}" for name, one in settings.items() if one is not None]
    return (
        f"pw.{type(data).__name__}({literal(data.to_frame().to_dict('list'))}, {', '.join(named)})"
    )


def columns_code(table: Table, roles: Roles | Columns) -> str:
    """The columns in use, with every row, since other settings go by the table's rows."""
    columns: dict[str, Any] = {}
    for name in (name for name in table.shown if name in roles.in_use):
        if roles.of[name] in (GROUP, RUN):
            codes, labels = labels_of(table, name)
            columns[name] = [(*labels, None)[code] for code in codes]
        else:
            columns[name] = [v if math.isfinite(v) else None for v in table.columns[name].tolist()]
    return literal(columns)
