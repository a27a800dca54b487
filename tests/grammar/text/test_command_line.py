"""A grammar's file on the command line: its notes and its remedies name options."""

import argparse

import pytest

from proged_widgets import InputError
from proged_widgets.commands.options import add_grammar_arguments, read_grammar


@pytest.fixture
def read(tmp_path):
    def weights_and_notes(text, *options):
        (tmp_path / "sums.pcfg").write_text(text)
        add_grammar_arguments(parser := argparse.ArgumentParser())
        args = parser.parse_args(["--grammar", str(tmp_path / "sums.pcfg"), *options])
        grammar, notes = read_grammar(args)
        return [rule.probability for rule in grammar.rules], " ".join(notes)

    return weights_and_notes


def test_comments_that_look_like_weights(read):
    text = "E -> 'x' # 0.8\nE -> 'y' # 0.2"
    assert read(text)[1].endswith("(--comment-weights).")
    assert read(text, "--comment-weights") == ([0.8, 0.2], "")
    assert read(text, "--no-comment-weights") == ([0.5, 0.5], "")


def test_a_bad_sum(read):
    text = "E -> 'x' [0.375] | 'y' [0.125]"
    with pytest.raises(InputError, match="--normalize-grammar"):
        read(text)
    assert read(text, "--normalize-grammar") == ([0.75, 0.25], "")
