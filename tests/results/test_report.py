"""What goes into a report: one error everywhere, and the figure."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import proged_widgets as pw

L = np.arange(1, 15) / 10
PERIODS = 2.006 * np.sqrt(L) + 0.01 * np.random.default_rng(0).normal(size=14)
PERIODS[5] = 15.4


@pytest.fixture(scope="module")
def result():
    data = pw.Dataset(
        {"L": L, "T": PERIODS}, sigma=0.01, input_sigma={"L": 0.001}, units={"L": "m", "T": "s"}
    )
    return pw.discover(data, samples=10_000)


def texts(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return " ".join(one.get_text() for one in figure.texts).replace("\xa0", " ")


def test_every_view_shows_the_error_without_the_outlier_and_names_it(result):
    best = result.best
    assert best.outliers == [5] and best.error > 1
    shown = f"{best.kept_error:.3g}"
    chi_squared = f"{best.chi_squared:.3g}"
    for view in (repr(best), best._repr_html_(), result._repr_html_(), texts(result.plot())):
        assert shown in view and "T = 15.4 at L = 0.6" in view and chi_squared in view
    latex = result.to_latex(1)
    assert f"${shown}$ [1]" in latex and "[1] Set aside" in latex and f"${chi_squared}$" in latex
    assert "T = 15.4 at L = 0.6" in best.to_python() and chi_squared in best.to_python()
    for table in (result.to_frame(), pd.read_csv(io.StringIO(result.to_csv()))):
        row = table.loc[0, ["error", "kept_error", "set_aside", "chi_squared"]].tolist()
        assert row == pytest.approx(
            [best.error, best.kept_error, "T = 15.4 at L = 0.6", best.chi_squared]
        )


def test_the_figure_has_bars_a_band_residuals_and_units(result):
    fitted = pw.fit("k*sqrt(L)", result.data, robust=True)
    figure = fitted.plot()
    upper, lower = figure.axes
    assert (lower.get_xlabel(), upper.get_ylabel()) == ("L (m)", "T (s)")
    [dots] = upper.containers
    assert dots.has_xerr and dots.has_yerr and upper.get_ylim()[1] < 3
    assert lower.containers[0][0].get_ydata() == pytest.approx(np.delete(fitted.residuals, 5))
    highest = (fitted.constants["k"] + 2 * fitted.standard_errors["k"]) * np.sqrt(1.4)
    assert upper.collections[-1].get_paths()[0].vertices[:, 1].max() == pytest.approx(highest)
    assert r"\sqrt{L}" in texts(figure) and "k = 2.00" in texts(figure)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_groups_several_inputs_and_systems_have_figures():
    table = {"wire": ["_a"] * 14 + ["b"] * 14, "x": [*L, *L], "y": [*L, *(3 * L)]}
    legend = pw.fit("k*x", pw.Dataset(table)).plot().axes[0].get_legend()
    assert [one.get_text().strip() for one in legend.get_texts()] == ["_a", "b"]
    table = {"x": L, "z": np.cos(9 * L), "y": L * np.cos(9 * L)}
    assert pw.fit("k*x*z", pw.Dataset(table)).plot().axes[1].get_xlabel() == "predicted y"
    text = "hare' = a*hare - b*hare*lynx; lynx' = c*hare*lynx - d*lynx"
    figure = pw.fit(text, pw.Trajectories.example("lynx-hare")).plot()
    assert [axes.get_ylabel() for axes in figure.axes] == ["hare", "residual", "lynx", "residual"]
    assert "first lynx = " in texts(figure)


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("name", [r"$\frac{a$", "coding: utf-7", "a\nimport os", "温度"])
def test_a_name_stays_text(name):
    data = pw.Dataset({"x": L, name: PERIODS}, units=False)
    fitted = pw.fit("k*sqrt(x)", data, robust=True)
    assert "15.4 at x = 0.6" in texts(fitted.plot())
    module = {}
    exec(fitted.to_python().encode(), module)
    assert "os" not in module and module["predict"]({"x": L}) == pytest.approx(fitted.predict(data))


def test_only_a_fixed_constant_is_called_so_although_an_exact_one_has_no_error_either():
    fitted = pw.fit("k*x + b", pw.Dataset({"x": [1, 2, 4, 8], "y": [3, 5, 9, 17]}), fixed="b = 1")
    assert "k = 2, b = 1 (fixed)" in texts(fitted.plot())


def test_a_figure_does_not_pass_a_leader_off_as_a_winner():
    data = pw.Dataset({"x": np.arange(60), "y": np.random.default_rng(0).normal(size=60)})
    assert "No winner" in texts(pw.discover(data, strategy="monte-carlo", samples=2000).plot())


def test_a_fit_imports_neither_matplotlib_nor_scikit_learn():
    code = "from proged_widgets import *; fit('k*a^n', Dataset.example())"
    code += "; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "sklearn"} & {*loaded.stdout.split()}
