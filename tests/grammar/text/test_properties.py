"""The reader under random input. FUZZ=50 makes fifty times as many examples."""

import os
import tracemalloc

import nltk
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from proged_widgets import Grammar, InputError
from proged_widgets.grammar.text.notation import normalize_text, read, with_probability

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
fuzzed = settings(
    max_examples=100 * int(os.environ.get("FUZZ", 1)), suppress_health_check=list(HealthCheck)
)

WORDS = ["S", "A", "ROOT", "PRP$", "E'", "<b>", "a", "b", "'x'", '"y"', "'s", "''", "ε", "(", ")"]
NUMBERS = ["1", "3", "0", "0.5", ".33", "1/3", "(0.5)", "[0.5]", "[2]", "50%", "1e-320", "1e299"]
SIGNS = ["->", "→", "|", ";", ":", ",", "#", "# 0.5", "\\", "[", "]", "'", '"', "%start", "//"]
SIGNS += ['@"', '$"', '@"A"', "UNARYRULE", "NONTERMINAL", "1/0", "1e999", "-1", "«", "\u200b", "."]
PIECES = st.sampled_from([*WORDS, *NUMBERS, *SIGNS, " ", " ", "\n", "\n", "\t", "\r"])
LAYOUTS = [
    "{w}\t{lhs}\t{rhs}",
    "{w} {lhs} --> {rhs}",
    "{lhs} {rhs} {w}",
    "{lhs} -> {rhs} {w}",
    "{lhs} → {rhs} ({w})",
    "{lhs} ::= {rhs} [{w}]",
    "{lhs} -> [{w}] {rhs}",
    "{lhs} -> {rhs} ; {w}",
    "{lhs} -> {rhs} # {w}",
]


@st.composite
def almost_grammars(draw):
    """Lines in one layout, with a few pieces of any kind dropped in anywhere."""
    layout, lines = draw(st.sampled_from(LAYOUTS)), []
    for lhs in ["S", *draw(st.lists(st.sampled_from(WORDS[:4]), max_size=4))]:
        rhs = " ".join(draw(st.lists(st.sampled_from(WORDS[:2] + WORDS[6:8] * 3), max_size=3)))
        lines.append(layout.format(lhs=lhs, rhs=rhs, w=draw(st.sampled_from(NUMBERS[:6]))))
    text = "\n".join(lines)
    for piece in draw(st.lists(PIECES, max_size=3)):
        place = draw(st.integers(0, len(text)))
        text = text[:place] + piece + text[place:]
    return text


@fuzzed
@given(
    st.text() | st.lists(PIECES).map("".join) | st.lists(PIECES).map(" ".join) | almost_grammars(),
    st.booleans(),
    st.sampled_from([None, True, False]),
)
def test_any_text_gives_a_grammar_or_a_refusal(text, normalize, comment_weights):
    try:
        grammar = Grammar.from_text(text, normalize, comment_weights)
    except InputError as refusal:
        assert str(refusal).startswith("Line ")
        return
    again = read(grammar.to_text())
    assert (Grammar(again.rules()), again.notes) == (grammar, [])


@fuzzed
@given(almost_grammars())
def test_editing_weights_keeps_the_rules(text):
    reading = read(text, normalize=True)
    if reading.problems:
        with pytest.raises(InputError):
            normalize_text(text)
        return
    rules = reading.rules()
    scaled = Grammar.from_text(normalize_text(text)).rules
    assert [rule.probability for rule in scaled] == approx([rule.probability for rule in rules])
    dragged = Grammar.from_text(with_probability(text, 0, 0.25), normalize=True).rules
    assert list(map(str, scaled)) == list(map(str, dragged)) == list(map(str, rules))


@fuzzed
@given(st.binary() | st.builds(str.encode, almost_grammars(), st.sampled_from(["utf-16", "utf-8"])))
def test_any_file_gives_a_grammar_or_a_refusal(tmp_path, content):
    (tmp_path / "grammar").write_bytes(content)
    try:
        assert Grammar.load(tmp_path / "grammar").rules
    except InputError as refusal:
        assert str(refusal)


@st.composite
def counted_rules(draw, names, tokens):
    """Counts of rules in which every name is reached and can finish."""
    heads, counts = draw(st.lists(names, min_size=1, max_size=4, unique=True)), {}
    token = tokens.map(lambda name: (name, True))
    symbol = token | st.sampled_from(heads).map(lambda name: (name, False))
    for place, head in enumerate(heads):
        first = (draw(token), *((name, False) for name in heads[place + 1 : place + 2]))
        others = draw(st.lists(st.tuples(symbol, token) | st.tuples(token), max_size=3))
        counts |= {(head, rhs): draw(st.integers(5, 99)) for rhs in (first, *others)}
    totals = {head: sum(n for (lhs, _), n in counts.items() if lhs == head) for head in heads}
    return {rule: (n, n / totals[rule[0]]) for rule, n in counts.items()}


@fuzzed
@given(
    counted_rules(
        st.sampled_from(["NP", "VP", "PRP$", "-NONE-", "NP|<-LRB->", "V'", "NP^<S>", "A+B", "pp"]),
        st.sampled_from(["we", "Ann", "o'clock", "(", ")", ".", "?", "$", "naïve", "x_1", "3rd"]),
    ),
    st.sampled_from(LAYOUTS),
    st.sampled_from(["{0}", "{1:.3f}", "{1:.6g}", "{1!r}"]),
    st.booleans(),
    st.sampled_from(["", "{}\n", "# a comment\n\n{} ; 1.0\n"]),
)
def test_any_grammar_in_any_layout_reads_back(rules, layout, digits, quotes, start):
    def line(lhs, rhs):
        words = [f'"{name}"' if terminal and quotes else name for name, terminal in rhs]
        return layout.format(lhs=lhs, rhs=" ".join(words), w=digits.format(*rules[lhs, rhs]))

    text = start.format(next(iter(rules))[0]) + "\n".join(line(*rule) for rule in rules)
    if len(rules) > 1 or digits in ("{1:.3f}", "{1!r}"):  # one whole number may as well be a token
        found = Grammar.from_text(text, comment_weights=True).rules
        assert [(rule.lhs, rule.rhs) for rule in found] == list(rules)
        assert [r.probability for r in found] == approx([p for _, p in rules.values()], abs=0.002)


NAMES = st.text(min_size=1) | st.lists(PIECES, min_size=1, max_size=3).map("".join)


@fuzzed
@given(counted_rules(NAMES, NAMES))
def test_any_nltk_grammar_comes_back(rules):
    def production(lhs, rhs):
        parts = [name if terminal else nltk.Nonterminal(name) for name, terminal in rhs]
        return nltk.ProbabilisticProduction(nltk.Nonterminal(lhs), parts, prob=rules[lhs, rhs][1])

    productions = [production(*rule) for rule in rules]
    grammar = Grammar.from_nltk(nltk.PCFG(productions[0].lhs(), productions))
    assert Grammar.from_text(grammar.to_text()).to_nltk().productions() == productions


@pytest.mark.parametrize("piece", ["1", "a ", "[", "'", "„", "|", "(1", "a b 1\n"])
def test_a_long_text_takes_little_memory(piece):
    text = "S -> " + piece * (20_000 // len(piece))
    tracemalloc.start()
    try:
        read(text)
        assert tracemalloc.get_traced_memory()[1] < 1000 * len(text)
    finally:
        tracemalloc.stop()
