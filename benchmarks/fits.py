"""Records, error bars on inputs, and budgets: the figures under "Fits" in docs/benchmarks.md.

Run `python benchmarks/fits.py records`, or the same with `inputs` or `budgets`.
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import proged_widgets as pw

SAMPLES = 200_000  # of a short guided search
SURE = 0.9  # a share


def peaks(random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The input, the true curve and white noise of two to four peaks on a baseline."""
    x = np.linspace(0, 100, random.choice([150, 300, 600]))
    curve = random.uniform(0, 20) - random.choice([0, 0.1]) * x
    count = random.integers(2, 5)
    is_gaussian = random.random() < 0.5
    for centre in np.linspace(20, 80, count) + random.uniform(-5, 5, count):
        u = (x - centre) / random.uniform(1.5, 4)
        curve += random.uniform(20, 60) * (np.exp(-(u**2) / 2) if is_gaussian else 1 / (1 + u**2))
    return x, curve, random.normal(size=len(x))


def drifting(random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same for a short law with a rough drift of 2% to 20% of its spread, and white noise."""
    x = np.linspace(0, 10, random.choice([300, 1000, 3000]))
    curve = [3 + 20 * np.exp(-x / 3), 2 * x + 5, 8 * x / (2 + x), 4 * np.sin(2.3 * x)]
    curve = curve[random.integers(4)]
    memory = random.uniform(0.9, 0.98)
    drift = lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=len(x)))
    noise = drift + random.uniform(0, 0.5) * random.normal(size=len(x))
    return x, curve, curve.std() * random.choice([0.02, 0.06, 0.2]) * noise


def search(x: np.ndarray, y: np.ndarray) -> pw.Result:
    """A short guided search."""
    return pw.discover(pw.Dataset({"x": x, "y": y}), samples=SAMPLES)


def records() -> None:
    """Print how often peaks, drifting laws and random walks get a winner, and the right one."""
    counts: Counter[str] = Counter()
    for seed in range(24):
        random = np.random.default_rng(seed)
        x, curve, noise = peaks(random)
        for order, rows in (("in order", slice(None)), ("shuffled", random.permutation(len(x)))):
            result = search(x[rows], (curve + noise)[rows])
            miss = np.std(result.best.predict({"x": x}) - curve) if result.best else np.inf
            counts[f"peaks {order}: no winner"] += result.best is None
            counts[f"peaks {order}: within half the noise"] += miss < 0.5
            counts[f"peaks {order}: sure, but not within the noise"] += (
                1 < miss < np.inf and result.share(result.best) > SURE
            )
        x, curve, noise = drifting(random)
        best = search(x, curve + noise).best
        is_short = best is not None and len(best.constants) <= 3
        counts["drift: a short law within the noise"] += is_short and (
            np.std(best.predict({"x": x}) - curve) < noise.std()
        )
        n = random.choice([120, 300, 1000])
        walk = random.normal(size=n).cumsum() + random.choice([0, 1]) * random.normal(size=n)
        result = search(np.arange(n), walk)
        counts["random walk: a winner"] += result.best is not None
        counts["random walk: a sure one"] += bool(result.best and result.share(result.best) > SURE)
    for name, count in sorted(counts.items()):
        print(f"{name}: {count} of 24")


def inputs() -> None:
    """Print how often two standard errors hold the truth, if the inputs have errors too."""
    laws = {  # the formula and its first constant's value, the true inputs, and both error bars
        "2*pi*sqrt(x/g)": (9.81, np.linspace(0.2, 1.2, 10), 0.01, 0.005),
        "a*x + 3": (5.0, np.linspace(1, 12, 12), 0.3, 0.1),
        "9*exp(-x/tau)": (2.0, np.linspace(0.5, 8, 15), 0.1, 0.03),
        "k/x^2": (40.0, np.linspace(1, 5, 12), 0.03, 0.1),
    }
    for formula, (truth, x, dx, dy) in laws.items():
        table = pw.Dataset({"x": x, "y": x})
        [name] = pw.fit(formula, table).constants
        y = pw.fit(formula, table, fixed={name: truth}).predict(table)
        counts: Counter[str] = Counter()
        for seed in range(200):
            random = np.random.default_rng(seed)
            seen = {"x": random.normal(x, dx), "y": random.normal(y, dy)}
            choices = {
                "bars on y alone": pw.Dataset(seen, sigma=dy),
                "on both": pw.Dataset(seen, sigma=dy, input_sigma={"x": dx}),
                "on x alone": pw.Dataset(seen, input_sigma={"x": dx}),
            }
            for label, data in choices.items():
                law = pw.fit(formula, data, start={name: truth})
                counts[label] += abs(law.constants[name] - truth) < 2 * law.standard_errors[name]
            if seed < 20:
                result = pw.discover(choices["on both"], samples=30_000)
                rank = result.rank(pw.fit(formula.replace("3", "b").replace("9", "b"), result.data))
                counts["of 20 searches led by it"] += rank == 1
        print(formula, "of 200:", dict(counts))


def budgets() -> None:
    """Print by how much a budget is overrun, and how long Stop takes, with and without groups."""
    random = np.random.default_rng(0)
    x = np.tile(np.linspace(1, 10, 10), 100)
    size, time_constant = np.repeat(random.uniform(2, 6, (2, 100)), 10, axis=1)
    noise = random.normal(0, 0.02, 1000)
    table = pd.DataFrame({"run": np.repeat(range(100), 10), "x": x})
    tables = {
        "no groups": pw.Dataset({"x": x, "y": 4 * np.exp(-x / 4) + noise}),
        "100 groups": pw.Dataset(
            table.assign(y=size * np.exp(-x / time_constant) + noise), group="run"
        ),
    }
    pw.discover(tables["no groups"], samples=100)
    for name, data in tables.items():
        for strategy in ("monte-carlo", "guided", "adaptive", "enumerate"):
            overruns = []
            stops = []
            for seconds in (0.2, 1, 3):
                began = time.perf_counter()
                pw.discover(data, strategy=strategy, seconds=seconds)
                overruns.append(time.perf_counter() - began - seconds)
                panel = pw.DiscoveryPanel(data, strategy=strategy, samples=10**9)
                panel.start()
                time.sleep(seconds)
                began = time.perf_counter()
                panel.stop()
                panel.wait()
                stops.append(time.perf_counter() - began)
                panel.close()
            print(f"{name}, {strategy}: overrun {max(overruns):.2f} s, Stop {max(stops):.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"records": records, "inputs": inputs, "budgets": budgets}[sys.argv[1]]()
