"""Print what priors predict for the Feynman formulas, without running a search."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

KINDS = {
    "paper": "the paper's theoretical figures, as tables",
    "corpus": "cross-validate priors learned from the formulas",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    about = "; ".join(f"{kind}: {text}" for kind, text in KINDS.items())
    parser.add_argument("kind", choices=KINDS, help=about)
    add = parser.add_argument_group("paper").add_argument
    add("--preset", default="biased-appendix", metavar="NAME", help="default: %(default)s")
    add("--baseline", default="uniform-appendix", metavar="NAME", help="default: %(default)s")
    add = parser.add_argument_group("corpus").add_argument
    add("--folds", type=int, default=10, metavar="N", help="default: %(default)s")
    add("--strength", type=float, default=1, help="of the smoothing (default: %(default)s)")
    add("--seed", type=int, default=0, help="default: %(default)s")


def run(args: argparse.Namespace) -> None:
    """Print the tables."""
    tables = _paper(args.preset, args.baseline) if args.kind == "paper" else _corpus(args)
    for title, table in tables.items():
        print(f"{title}\n{table.round(2).to_string(na_rep='-')}\n")


def _paper(preset: str, baseline: str) -> dict[str, pd.DataFrame]:
    import pandas as pd

    from proged_widgets.studies import theory

    expected = {name: theory.expected_samples(name) for name in (preset, baseline)}
    needs = {name: table["log10_probabilistic"] for name, table in expected.items()}
    logs = pd.DataFrame(needs | {"deterministic": expected[preset]["log10_deterministic"]})
    half = len(logs) // 2
    last = int(expected[preset]["height"].count())
    ranked = logs.apply(sorted).iloc[[half - 1, last - 1]].set_axis([half, last])
    reductions = theory.reductions(expected[preset], expected[baseline])
    gain = reductions["baseline"]
    counts = {"fewer": gain > 0, "over 10 times fewer": gain > 1, "more": gain < 0}
    success = {
        name + remark: 100 * theory.predicted_success(table, [1_000, 30_000, 100_000], share)
        for name, table in expected.items()
        for remark, share in (("", 1), (", corrected", theory.PAPER_UNIQUE_SHARE))
    }
    return {
        "log10 of the samples that reach so many formulas": ranked,
        f"Formulas for which {preset} takes other samples than {baseline}": pd.DataFrame(
            [pd.DataFrame(counts).sum().to_dict() | {"log10 of the best gain": gain.max()}], [""]
        ),
        "Spearman correlation of gain and complexity": theory.spearman_table(reductions),
        "Predicted success, in percent": pd.DataFrame(success),
    }


def _corpus(args: argparse.Namespace) -> dict[str, pd.DataFrame]:
    from proged_widgets.studies import corpus

    needs = corpus.cross_validate(args.folds, args.strength, args.seed)
    return {f"Expected samples for {len(needs)} held-out formulas": corpus.summary(needs)}
