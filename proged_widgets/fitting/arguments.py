"""The checks that `discover`, `discover_ode` and `fit` all make on the types of their arguments."""

from proged_widgets.data.dataset import Dataset
from proged_widgets.data.trajectories import Trajectories
from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar


def check_types(data: Dataset, grammar: Grammar | None) -> None:
    """Refuse data that is no Dataset, and a grammar that is no Grammar."""
    if isinstance(data, Trajectories):
        raise InputError("data are Trajectories. Find their equations with pw.discover_ode(data).")
    if not isinstance(data, Dataset):
        raise InputError('data is not a Dataset. Make one with pw.Dataset(table, target="y").')
    check_grammar_type(grammar)


def check_grammar_type(grammar: Grammar | None) -> None:
    """Refuse a grammar that is no Grammar."""
    if not isinstance(grammar, Grammar | None):
        raise InputError("grammar is not a Grammar. Make one with pw.Grammar.from_text(text).")
