import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

from proged_widgets import Dataset, discover, fit

X = np.linspace(1, 3, 60)
Y = 2.7 * X**2 + np.random.default_rng(0).normal(0, 0.1, 60)
NAMES = ["=1+1", "+cmd", "-2", "@SUM(A1)", "\t=1", "a;=1", 'a",=1', "a\n=1", "＝1", r"50% & \x_#$"]


def run(name, target):
    return discover(Dataset({name: X, target: Y}), strategy="monte-carlo", samples=300)


def is_number(cell):
    return re.fullmatch(r"-?[\d.]+(e[+-]\d+)?", cell)


def test_the_csv_holds_the_leaderboard_and_formulas_that_read_back():
    result = run("θ (rad)", "y")
    rows = list(csv.DictReader(io.StringIO(result.to_csv(4, by="error"))))
    assert [row["rank"] for row in rows] == ["1", "2", "3", "4"]
    for row, equation in zip(rows, result.leaderboard(4, by="error"), strict=True):
        assert (row["equation"], float(row["error"])) == (str(equation), equation.error)
        reread = fit(row["formula"].removeprefix("'"), result.data)
        assert reread.predict(result.data) == pytest.approx(equation.predict(result.data))
    assert result.to_frame(4, by="error")["equation"].tolist() == [row["equation"] for row in rows]


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_in_every_export(name):
    result = run(name, name + " ")
    for delimiter in ",;\t":
        rows = list(csv.reader(io.StringIO(result.to_csv(3)), delimiter=delimiter))
        starts = {cell.lstrip()[:1] for row in rows for cell in row if not is_number(cell)}
        assert len(rows) == 4
        assert not starts & set("=+-@＝")
    for row in result.to_latex(3).splitlines()[-5:-2]:
        bare = re.sub(r"\\[^a-zA-Z]", "", row)
        assert [bare.count(sign) for sign in "&$%#"] == [4, 6, 0, 0]
        assert bare.count("{") == bare.count("}")
    names = {}
    exec(result.best.to_python(), names)
    assert names["predict"]({name: X}) == pytest.approx(result.best.predict(result.data))


def test_the_latex_table():
    result = run("x", "y")
    comment, *lines = result.to_latex(2).splitlines()
    assert comment == "% This needs no package."
    assert (lines[0], lines[-1], len(lines)) == (r"\begin{tabular}{rlrrr}", r"\end{tabular}", 8)
    assert lines[4].startswith(f"1 & $y = {result.best.latex}$ & ")


@pytest.mark.parametrize(
    ("name", "packages"),
    [
        ("θ ± ∆θ (℃ s⁻¹), Ο₂", []),
        ("price (€)", ["{amsmath}"]),
        ("dużą", ["{amsmath}", "[T1]{fontenc}"]),
        ("скорость", ["{amsmath}", "[T2A]{fontenc}"]),
        ("温度", ["{amsmath}", "{fontspec}"]),
    ],
)
def test_the_latex_table_names_the_packages_that_its_letters_need(name, packages):
    latex = run("x", name).to_latex(1)
    assert re.findall(r"(?m)^% \\usepackage(.*)", latex) == packages
    assert latex.isascii() == (not packages)


def test_python_keeps_every_digit_and_needs_only_numpy():
    equation = fit("a*np^2 + b/table", Dataset({"np": X, "table": X + 1, "y": Y}))
    source, names = equation.to_python(), {}
    exec(source, names)
    table = {"np": [1, 2], "table": [3, 4]}
    assert names["predict"](table).tolist() == equation.predict(table).tolist()
    assert re.findall("import .*", source) == ["import numpy as np"]


def test_the_python_of_a_constant_has_a_value_for_each_row():
    table, names = {"x": [1, 2, 3, 4], "y": [2, 4, 3, 7]}, {}
    exec(fit("c", Dataset(table)).to_python(), names)
    for given in (table, pd.DataFrame(table)):
        assert names["predict"](given).tolist() == pytest.approx([4] * 4)
