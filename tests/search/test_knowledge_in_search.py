"""Searches under named constants, mixtures, forms and guesses, and the names of their winners."""

import json
from pathlib import Path

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.cli import main
from proged_widgets.fitting.formula.matching import Probes
from proged_widgets.fitting.processes import peaks_outside

Grammar = pw.Grammar
STRATEGIES = ["guided", "monte-carlo", "enumerate", "adaptive"]
X = np.linspace(0.2, 8, 30)
HILL = Grammar.from_text("""
Y -> H [0.5] | M [0.5]
H -> 'const[V]' '*' 'S' '^' 'const[n]' '/' '(' 'const[K+]' '^' 'const[n]' '+' 'S' '^' 'const[n]' ')'
M -> 'const[V]' '*' 'S' '/' '(' 'const[K+]' '+' 'S' ')'
""")


def table(y, x=X, noise=0.01, name="S", **options):
    y = y + noise * y.std() * np.random.default_rng(0).standard_normal(len(y))
    return pw.Dataset({name: x, "v": y}, **options)


def hill(x, top=5.0):
    return top * x**2.6 / (2.2**2.6 + x**2.6)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_shares_constants_and_keeps_their_names_and_units(strategy, tmp_path):
    data = table(hill(X), units={"S": "mmol/L", "v": "mg/s"})
    result = pw.discover(data, HILL, strategy, samples=50)
    result.save(tmp_path / "run.json")
    for best in (result.best, pw.Result.load(tmp_path / "run.json").resume(10).best):
        assert best.constants == pytest.approx({"V": 5, "n": 2.6, "K": 2.2}, rel=0.03)
        assert best.constant_units == {"V": "mg/s", "K": "mmol/L"}
        assert best.tree[0].label() == "H" and best.log_prior == pytest.approx(np.log(0.5))
    assert result.part_shares["H"] > 0.99


def test_a_positive_constant_stays_positive_and_the_other_part_has_the_rest():
    data = table(3 * X / (X - 9))
    assert all(one.constants["K"] > 0 for one in pw.discover(data, HILL, samples=20).leaderboard())
    assert pw.fit("V*S/(K + S)", data, grammar=HILL).log_prior == -np.inf
    mix = Grammar.mix([HILL, Grammar.extended(["S"])], [0.9, 0.1])
    for strategy in ("guided", "monte-carlo"):
        result = pw.discover(data, mix, strategy, samples=20_000)
        assert result.best.error < 0.012 and result.part_shares["E"] > 0.99
        assert "Y 0% (weight 0.9), E 100% (weight 0.1)" in result._repr_html_()


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_domain_half_of_a_mixture_that_was_written_by_hand_is_searched(strategy):
    text = """Y -> D [0.5] | E [0.5]
    D -> D '+' X [0.4] | X [0.45] | X '+' 'const' [0.15]
    X -> 'const' '*' 'exp' '(' '-' 't' '/' 'const' ')'
    """
    mix = Grammar.from_text(text + Grammar.extended(["t"]).to_text())
    data = pw.Dataset.read(Path(__file__).with_name("two-decays.csv"))
    result = pw.discover(data, mix, strategy, samples=4000)
    assert result.best.name == "two exponential decays" and result.part_shares["D"] > 0.99


def test_named_constants_differ_between_groups_and_are_saved(tmp_path):
    columns = {"S": np.tile(X, 2), "batch": ["a"] * 30 + ["b"] * 30}
    v = np.append(hill(X), hill(X, 9.0)) + np.random.default_rng(0).normal(0, 0.03, 60)
    pw.discover(pw.Dataset(columns | {"v": v}, group="batch"), HILL, samples=10).save(
        path := tmp_path / "run.json"
    )
    expected = {"V[a]": 5, "V[b]": 9, "n": 2.6, "K": 2.2}
    assert pw.Result.load(path).best.constants == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    "damage",
    [{"formula": ["("]}, {"formula": ["z"]}, {"constants": {"V": [1]}}, {"sentence": [1]}],
)
def test_a_damaged_written_formula_is_refused(damage, tmp_path):
    saved = json.loads(pw.discover(table(hill(X)), HILL, samples=5).internal.to_json())
    saved["equations"][0]["written"] |= damage
    (tmp_path / "run.json").write_text(json.dumps(saved))
    with pytest.raises(pw.InputError, match="damaged"):
        pw.Result.load(tmp_path / "run.json")


KELVIN = np.linspace(280, 360, 20)
IN_CELSIUS = table(
    4e6 * np.exp(-5000 / KELVIN), KELVIN - 273.15, 0.002, "T", units={"T": "°C", "v": "1/s"}
)


@pytest.mark.parametrize("is_mixed", [False, True])
def test_a_constant_keeps_its_meaning_where_the_search_converts_units(is_mixed):
    prior = Grammar.textbook(["T"], ["activation"])
    if is_mixed:
        prior = Grammar.mix([prior, Grammar.extended(["T"])])
    best = pw.discover(IN_CELSIUS, prior, samples=3000 if is_mixed else 5).best
    assert best.name == "Arrhenius law" and best.constants["E"] == pytest.approx(5000, rel=0.01)
    assert best.error < 0.003 and best.constant_units["E"] == "K"


def test_a_name_counts_celsius_from_absolute_zero_only_where_that_is_plainer():
    equation = pw.fit("a*exp(-b/(T + 273.15))", IN_CELSIUS)
    assert equation.name == "Arrhenius law"
    assert equation.as_process().constants["E"] == pytest.approx(equation.constants["b"])
    line = pw.fit("m*T + c", IN_CELSIUS)
    assert line.as_process().constants["B"] == pytest.approx(line.constants["c"])


def test_a_name_must_hold_for_every_group():
    def fitted(rate):
        v = np.append(5 * np.exp(-X / 4), np.exp(rate * X))
        v += np.random.default_rng(0).normal(0, 0.02, 60)
        columns = {"t": np.tile(X, 2), "batch": ["a"] * 30 + ["b"] * 30, "v": v}
        return pw.fit("a*exp(k*t)", pw.Dataset(columns, group="batch"))

    assert fitted(-0.6).name == "exponential decay"
    decay_and_growth = fitted(0.17)
    assert decay_and_growth.name is None and decay_and_growth.as_process() is None


def test_a_process_has_the_standard_errors_of_the_fit_that_it_rewrites():
    equation = pw.fit("A*exp(-S/tau) + B", table(5 * np.exp(-X / 3) + 1, sigma=0.001))
    assert equation.as_process().standard_errors == pytest.approx(equation.standard_errors, 1e-4)


def test_the_flank_of_a_peak_is_not_called_a_peak():
    data = table(np.exp(-((X + 6) ** 2) / 60), noise=0.001)
    assert pw.fit("exp(a + b*S + c*S**2)", data).name is None
    mix = Grammar.mix([Grammar.textbook(["S"], ["peak"]), Grammar.extended(["S"])])
    assert "sigma" not in pw.discover(data, mix, samples=10).leaderboard(1)[0].constants


def test_a_winner_whose_named_constants_are_not_determined_is_not_sure():
    saturation = Grammar.from_text("M -> 'const[V]' '*' 'S' '/' '(' 'const[K+]' '+' 'S' ')'")
    result = pw.discover(table(2 * X + 0.002 * X**2), saturation, samples=5)
    assert result.share(result.best) <= 0.5 and "do not determine" in result.verdict
    result = pw.discover(table(2 * X / (1 + X)), saturation, samples=5)
    assert result.share(result.best) > 0.9


@pytest.mark.parametrize(
    ("form", "y", "constants"),
    [
        ("room + f(S)", 3 / X + 20, {"room": 20}),
        ("b + a*exp(f(S))", 5 * np.exp(-X / 3) + 1, {"a": 5, "b": 1}),
    ],
)
def test_a_hole_does_not_repeat_a_constant_of_its_form(form, y, constants):
    result = pw.discover(table(y), None, "monte-carlo", samples=4000, form=form)
    found = {name: result.best.constants[name] for name in constants}
    assert found == pytest.approx(constants, rel=0.05)
    assert max(result.best.standard_errors.values()) < np.inf


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("a*X + f(z)", "looks like the input “x”"),
        ("a*y + f(z)", "is the target"),
        (["a + f(z)"], "one text"),
    ],
)
def test_a_form_with_a_slip_is_refused(form, message):
    data = pw.Dataset({"x": X, "z": X[::-1] ** 2, "y": np.sin(X)})
    with pytest.raises(pw.InputError, match=message):
        pw.discover(data, samples=1, form=form)


def test_the_textbook_of_all_inputs_fills_each_hole_in_its_own_arguments():
    form = Grammar.with_holes("g(t) + f(z)", ["t", "z"], Grammar.textbook(["t", "z"], ["power"]))
    one = Grammar.with_holes("g(t) + f(z)", ["t", "z"], Grammar.textbook(["t"], ["power"]))
    probability = one.function_probability("a*t + b/z")
    assert form.function_probability("a*t + b/z") == pytest.approx(probability) and probability > 0


def test_a_mixture_refuses_dictionaries():
    with pytest.raises(pw.InputError, match="two lists"):
        Grammar.mix([HILL, HILL], {0: 0.9, 1: 0.1})


@pytest.mark.parametrize("strategy", ["guided", "monte-carlo"])
def test_a_form_is_kept_and_its_hole_is_filled(strategy):
    x, z = np.random.default_rng(0).uniform(1, 3, (2, 40))
    data = pw.Dataset({"x": x, "z": z, "y": 1.7 * x + np.sin(z) / z})
    result = pw.discover(data, None, strategy, samples=20_000, form="a*x + f(z)")
    assert result.solved and result.best.constants == pytest.approx({"a": 1.7})
    for one in result.leaderboard(5):
        assert one.expr.diff("x").is_number and "a" in one.constants


def test_a_hole_is_filled_with_what_only_guided_search_finds():
    x, z, noise = np.random.default_rng(0).uniform(1, 3, (3, 60))
    data = pw.Dataset({"x": x, "z": z, "y": 2.5 * x + 1.3 * np.sin(3.1 * z) + noise / 30})
    result = pw.discover(data, samples=100_000, form="a*x + f(z)")
    assert result.best.error < 0.012 and result.best.constants["a"] == pytest.approx(2.5, abs=0.02)
    assert sum(map(result.share, result.leaderboard(5))) <= 1 and result.samples <= 100_000


@pytest.mark.parametrize("strategy", ["guided", "monte-carlo"])
def test_a_guess_leads_at_once_and_keeps_its_names(strategy, tmp_path):
    data = table(3 * np.exp(-X / 2.5) * np.cos(4.1 * X + 0.4) * np.log(X + 1), name="t")
    guess = "a*exp(-t/tau)*cos(w*t + phi)*log(t + b)"
    pw.discover(data, None, strategy, samples=1, guesses=[guess]).save(tmp_path / "run.json")
    result = pw.Result.load(tmp_path / "run.json")
    assert result.best.constants["tau"] == pytest.approx(2.5, rel=0.05)
    assert result.internal.settings.guesses == (guess,)


@pytest.mark.parametrize(
    ("guesses", "message"),
    [
        ([1], "formulas as text"),
        (["a*("], "cannot be read"),
        (["log(-S)"], "cannot be fitted"),
        (["a*sin(S)"], "never draws"),
    ],
)
def test_a_bad_guess_is_refused(guesses, message):
    with pytest.raises(pw.InputError, match=message):
        pw.discover(table(hill(X)), HILL, samples=1, guesses=guesses)


def test_three_peaks_on_a_slope_are_found_one_at_a_time():
    x = np.linspace(0, 100, 200)
    peaks = [(5, 20, 3), (3, 52, 2), (4, 75, 4)]
    y = sum(a * np.exp(-(((x - m) / s) ** 2) / 2) for a, m, s in peaks) + 0.02 * x + 1
    best = pw.discover(table(y, x, 0.03), Grammar.textbook(["S"], ["peak"]), samples=90).best
    assert best.name == "three Gaussian peaks on a slope"
    centres = sorted(value for name, value in best.constants.items() if name.startswith("x0"))
    assert centres == pytest.approx([20, 52, 75], abs=0.2)


def test_two_peaks_on_a_slope_have_one_name_and_one_posterior_in_any_spelling():
    x = np.linspace(0, 60, 200)
    y = 50 * np.exp(-((x - 24) ** 2) / 25) + 35 * np.exp(-((x - 35) ** 2) / 16) + 28 - 0.4 * x
    data = table(y, x, 0.03)
    spellings = {
        "a*exp(-((S - m)/c)**2/2) + b*exp(-((S - n)/d)**2/2) + g*S + h": {"c": 3, "d": 3},
        "h + a*exp(-c*(S - m)**2) + g*S + b*exp(-d*(S - n)**2)": {"c": 0.05, "d": 0.05},
    }
    one, other = (
        pw.fit(formula, data, {"m": 24, "n": 35, **widths}) for formula, widths in spellings.items()
    )
    assert one.name == other.name == "two Gaussian peaks on a slope"
    assert one.log_prior == pytest.approx(other.log_prior, abs=0.01)
    assert one.log_posterior == pytest.approx(other.log_posterior, abs=0.5)


def test_a_long_find_that_is_a_sum_of_processes_is_not_underestimated():
    x = np.linspace(0, 60, 200)
    y = 50 * np.exp(-((x - 24) ** 2) / 25) + 35 * np.exp(-((x - 35) ** 2) / 16)
    data = table(y + 0.004 * (x - 70) ** 2, x, 0.05)
    peaks = "A*exp(-0.04*k*(S - 24*m)**2) + B*exp(-0.06*l*(S - 35*n)**2)"
    guesses = [f"{peaks} + a*S + b", f"{peaks} + a*S + b + c*S**2"]
    run = pw.discover(data, guesses=guesses, samples=1).internal
    # A chain finds the longer law without names, and knows only the prior of one spelling.
    found = [
        one._replace(log_prior=-45, fit=one.fit._replace(written=None))
        if one.fit.score == max(other.fit.score for other in run.progress.candidates)
        else one
        for one in run.progress.candidates
    ]
    result = run.at(run.progress._replace(candidates=found))
    estimated = result.internal.board.ranked()[0]
    assert len(result.best.constants) == 9
    assert estimated.log_prior == pytest.approx(result.best.log_prior, abs=2.5)
    assert sum(map(result.share, result.leaderboard(5))) <= 1


def test_a_typed_law_finds_its_twin_where_plain_least_squares_is_decades_off():
    temperature = np.linspace(750, 1100, 15)
    rate = 2e15 * np.exp(-32000 / temperature + 0.1 * np.random.default_rng(1).normal(size=15))
    rate[-1] *= 2.5  # This row decides the plain fit, which then misses the others by far.
    data = pw.Dataset({"T": temperature, "k": rate})
    result = pw.discover(data, Grammar.textbook(["T"], ["activation"]), samples=3)
    typed = pw.fit("a*exp(-b/T)", data, {"b": 30000})
    assert typed.constants["b"] > 50000 and result.best.name == "Arrhenius law"
    assert result.rank(typed) == 1 and result.share(typed) == result.share(result.best)


def test_a_peak_far_outside_the_data_is_seen_inside_brackets_too():
    data = table(np.exp(-((X - 3) ** 2)) * X + np.exp(-((X + 6) ** 2) / 60) * X, noise=0.001)
    formula = "(A*exp(-((S - x0)/sigma)**2) + A_2*exp(-((S - x0_2)/sigma_2)**2))*S"
    start = {"x0": 3, "sigma": 1, "x0_2": -6, "sigma_2": 8}
    fitted = pw.fit(formula, data, start).internal.formula
    assert peaks_outside(fitted, Probes.among(data)) == [False, True]


@pytest.mark.parametrize(
    ("formula", "y", "name", "constants"),
    [
        ("a + exp(b*S + c)", 4 * np.exp(-X / 2) + 1, "exponential decay to a level", {"tau": 2}),
        ("a - b*exp(c*S)", 5 - 4 * np.exp(-X / 2), "exponential saturation on a level", {"tau": 2}),
        ("a*exp(b*S)", np.exp(X / 3), "exponential growth", {"tau": 3}),
        ("1/(a + b/S)", 5 * X / (2 + X), "hyperbolic saturation", {"V": 5, "K": 2}),
        ("a*tanh(b*(S - c)) + d", 3 * np.tanh(X - 4) + 1, "logistic curve on a level", {"K": 6}),
        ("a + b*S", 2 * X + 1, "straight line", {"a": 2, "B": 1}),
        ("a*sin(w*S) + b*cos(w*S)", np.sin(2 * X + 1), "wave", {"T": np.pi, "phi": 1}),
        ("1/(a*S**2 + b*S + c)", 1 / (1 + (X - 4) ** 2), "Lorentzian peak", {"x0": 4, "w": 2}),
    ],
)
def test_an_equation_names_its_process_however_it_is_spelled(formula, y, name, constants):
    equation = pw.fit(formula, table(y, noise=0.002))
    process = equation.as_process()
    assert equation.name == process.name == name
    assert {key: process.constants[key] for key in constants} == pytest.approx(constants, rel=0.02)
    assert (
        process.error == pytest.approx(equation.error)
        and max(process.standard_errors.values()) < 0.1
    )


def test_a_curve_that_only_comes_near_a_process_has_no_name_but_is_offered_as_one():
    f = np.linspace(400, 600, 25)
    data = table(2 / np.sqrt(1 + ((f - 500**2 / f) / 60) ** 2), f, 0.02)
    freak = pw.fit("a/sqrt(S + b/S - c)", data, {"a": 5, "b": 250_000, "c": 995})
    assert freak.name is None
    process = freak.as_process()
    assert "resonance" in process.name and process.constants["x0"] == pytest.approx(500, rel=0.01)
    other = pw.fit("a*sin(S)/S + b*S**2", table(np.sin(X) / X + 0.01 * X**2))
    assert other.name is None and other.as_process() is None


def test_the_default_prior_knows_the_textbook_but_keeps_the_usual_names():
    data = table(40 * np.exp(-(((X - 3) / 0.8) ** 2) / 2) + 5, noise=0.03)
    result = pw.discover(data, samples=60_000)
    assert result.best.name == "Gaussian peak on a level" and result.best.tree.label() == "E"
    assert [*result.best.constants] == ["c1", "c2", "c3", "c4"]
    typed = pw.fit("a*exp(-(S - m)**2/s) + b", data)
    assert typed.log_prior == pytest.approx(result.best.log_prior, abs=0.01)


def test_long_sums_of_processes_do_not_crowd_a_short_law_off_the_leaderboard():
    x = np.geomspace(0.01, 3, 80)
    y = 20 * x**0.85 * np.exp(np.random.default_rng(0).normal(0, 0.3, 80))
    result = pw.discover(table(y, x, 0), Grammar.textbook(["S"]), samples=90)
    assert all(one.log_prior < 0 for one in result.internal.board.ranked())
    assert result.best is result.leaderboard(30)[0] and result.best.name == "power law"


def test_systems_refuse_named_constants():
    with pytest.raises(pw.InputError, match="cannot keep named constants"):
        pw.discover_ode(pw.Trajectories({"t": X, "S": hill(X)}, time="t"), HILL)


def test_the_command_takes_shapes_and_guesses(tmp_path, capsys):
    table(hill(X)).to_frame().to_csv(path := tmp_path / "v.csv", index=False)
    options = ["--shapes", "saturation", "--guess", "a*S", "--samples", "20", "--json"]
    main(["discover", str(path), *options])
    report = json.loads(capsys.readouterr().out)
    assert report["name"] == "Hill saturation" and report["part_shares"]["Textbook"] > 0.99
