import pytest

from proged_widgets import Grammar, InputError
from proged_widgets.grammar.derivation import Unfinished


def test_a_derivation_half_way():
    state = Unfinished(Grammar.linear(p=0.3), [0, 1])  # E -> E + V, E -> V
    assert [symbol.name for symbol in state.string] == ["V", "+", "V"]
    assert (state.next_symbol, state.height, state.waiting) == ("V", 2, [(0, 0), (2,)])
    assert str(state.tree) == "(E (E (V )) + (V ))"


def test_finished_it_agrees_with_the_sampler():
    for derivation in Grammar.universal().sample(30, max_size=100):
        state = Unfinished(derivation.grammar, derivation.steps)
        assert (state.next_symbol, state.choices) == (None, [])
        assert (state.tree, state.height) == (derivation.tree, derivation.height)
        assert [symbol.name for symbol in state.string] == derivation.tokens


def test_rolls_fall_on_each_rule_in_proportion_and_never_on_one_that_is_off():
    state = Unfinished(Grammar.universal(p=0.4, r_sum=0))
    rolled = [state.rule_at((i + 0.5) / 100) for i in range(100)]
    assert rolled == [1] * 40 + [2] * 60
    assert (state.rule_at(0), state.rule_at(1)) == (1, 2)


@pytest.mark.parametrize("steps", [[2], [99], [-3], ["0"], [1, 2, 2]])
def test_steps_that_are_no_derivation_are_refused(steps):
    with pytest.raises(InputError, match="leftmost"):
        Unfinished(Grammar.linear(), steps)
