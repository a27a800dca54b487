"""erf and j0, from a typed formula and a search to every export. Their names stay free."""

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.special import erf, j0

import proged_widgets as pw
from proged_widgets.cli import main
from proged_widgets.widgets.parts import nested

X = np.linspace(0.1, 6, 60)
LAWS = {"erf": 3 * erf(0.7 * X), "j0": 2.5 * j0(1.7 * X)}
NOTATIONS = {"erf": (r"\mathrm{erf}", sympy.erf), "j0": ("J_{0}", sympy.besselj)}

both = pytest.mark.parametrize("name", LAWS)


def measured(name):
    noise = 0.003 * np.random.default_rng(0).normal(size=len(X))
    return pd.DataFrame({"x": X, "y": LAWS[name] + noise})


@both
def test_a_search_finds_the_law_and_exports_it(name, tmp_path):
    grammar = pw.Grammar.extended(["x"], functions=["sin", "exp", "sqrt", name])
    result = pw.discover(pw.Dataset(measured(name)), grammar, samples=60_000, seed=0)
    best = result.best
    assert f"*{name}(" in str(best) and len(best.constants) == 2
    np.testing.assert_allclose(best.predict({"x": X}), LAWS[name], atol=0.01)
    latex, function = NOTATIONS[name]
    assert latex in best.latex and best.expr.has(function)
    exported = {}
    exec(best.to_python(), exported)
    np.testing.assert_allclose(exported["predict"]({"x": X}), best.predict({"x": X}))
    result.save(tmp_path / "run.json")
    assert str(pw.Result.load(tmp_path / "run.json").best) == str(best)


@pytest.mark.parametrize(
    ("formula", "y", "constants"),
    [
        ("a*erf((x - m)/w) + b", 3 * erf((X - 2) / 0.8) + 4, {"m": 2, "b": 4}),
        ("a*J0(k*x)", 2.5 * j0(1.7 * X), {"a": 2.5}),
        ("a*j0(k*x)", 2.5 * j0(7.3 * X), {"a": 2.5}),
        ("j0*j0(k*x) + erf", 2.5 * j0(1.7 * X) + 4, {"j0": 2.5, "erf": 4}),
    ],
)
def test_a_typed_formula_is_fitted(formula, y, constants):
    fitted = pw.fit(formula, pw.Dataset({"x": X, "y": y}))
    assert fitted.error < 1e-7
    assert {name: fitted.constants[name] for name in constants} == pytest.approx(constants)


@both
def test_they_are_off_until_asked_for(name):
    assert name not in pw.Grammar.extended().functions
    explorer = pw.PriorExplorer()
    assert name not in explorer.prior.grammar.functions
    [tick] = [one for one in nested(explorer) if getattr(one, "description", "") == name]
    tick.value = True
    assert name in explorer.prior.grammar.functions


@both
@pytest.mark.parametrize("is_function_too", [False, True])
def test_a_column_may_have_the_name(name, is_function_too):
    grammar = pw.Grammar.universal([name], functions=["sin", name] if is_function_too else ["sin"])
    assert grammar.variables == (name,) and (name in grammar.functions) == is_function_too
    table = pw.Dataset({name: X, "y": 3 * X**2})
    for strategy in ("guided", "monte-carlo"):
        best = pw.discover(table, grammar, strategy, samples=5_000).best
        assert str(best) == f"y = 3*{name}**2"
    assert pw.fit(f"c*{name}^2", table).constants["c"] == pytest.approx(3)


@both
def test_the_command_line_switches_them_on(name, tmp_path, capsys):
    measured(name).to_csv(tmp_path / "table.csv", index=False)
    main(["discover", str(tmp_path / "table.csv"), "--functions", name, "--samples", "60000"])
    assert f"*{name}(" in capsys.readouterr().out


@both
def test_the_argument_must_be_dimensionless(name):
    units = {"x": "m", "L": "m", "y": "1"}
    grammar = pw.Grammar.dimensional(units, functions=[name])
    assert grammar.formula_probability(f"{name}(x/L)") > 0
    assert grammar.formula_probability(f"{name}(x)") == 0
    data = pw.Dataset(measured(name), units={"x": "m", "y": "V"})
    assert pw.fit(f"a*{name}(k*x)", data).constant_units == {"a": "V", "k": "1/m"}


@pytest.mark.parametrize(("name", "function"), [("erf", erf), ("j0", j0)])
def test_a_system_may_use_them(name, function):
    path = solve_ivp(lambda t, u: -0.8 * function(u), (0.1, 6), [2.0], t_eval=X, rtol=1e-9).y[0]
    system = pw.fit(f"u' = -k*{name}(u)", pw.Trajectories({"t": X, "u": path}))
    assert system.constants["k"] == pytest.approx(0.8, rel=1e-3)
    exported = {}
    exec(system.to_python(), exported)
    assert exported["rates"](0, [1.0]) == pytest.approx([-0.8 * function(1.0)], rel=1e-3)
