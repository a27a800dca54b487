"""The best tree of a 25-word sentence, beside NLTK's ViterbiParser on the same grammar.

Run `python benchmarks/parsing.py`. The grammars are synthetic, with a treebank's proportions. Our
first sentence includes preparing the grammar, and NLTK's times do not.
"""

import argparse
import math
import sys
import time
from pathlib import Path

import nltk

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "grammar"))
from large import treebank  # noqa: E402

WORDS = 25


def timed(parse, tokens):
    """The seconds that the best tree takes, and that tree."""
    began = time.perf_counter()
    best = next(iter(parse(tokens)))
    return time.perf_counter() - began, best


def main():
    """Print a Markdown table with a row for each sentence."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rules", type=int, default=5000)
    parser.add_argument("--nonterminals", type=int, default=100)
    parser.add_argument("--sentences", type=int, default=3)
    parser.add_argument("--alone", action="store_true", help="without NLTK")
    options = parser.parse_args()
    grammar = treebank(options.rules, options.nonterminals)
    drawn = (tree.tokens for tree in grammar.sample(5000, max_size=200))
    sentences = [tokens for tokens in drawn if len(tokens) == WORDS][: options.sentences]
    theirs = nltk.ViterbiParser(grammar.to_nltk())
    theirs._max_time = None  # the later versions give up after some seconds
    print("| Sentence | Ours (s) | NLTK (s) | Ratio |\n|---|---|---|---|")
    for number, tokens in enumerate(sentences, 1):
        ours, best = timed(lambda tokens: grammar.parse(tokens, 1), tokens)
        slow, tree = (math.nan, None) if options.alone else timed(theirs.parse, tokens)
        if tree and not math.isclose(tree.logprob() * math.log(2), best.log_probability):
            sys.exit(f"The parsers disagree on: {' '.join(tokens)}")
        print(f"| {number} | {ours:.3f} | {slow:.1f} | {slow / ours:.0f} |", flush=True)


if __name__ == "__main__":
    main()
