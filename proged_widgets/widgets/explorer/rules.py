"""A prior's rules with their probabilities, and a search where there are too many to list."""

from __future__ import annotations

import ipywidgets as w

from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.rules import Rule
from proged_widgets.widgets.editor.rules import matching, search_box
from proged_widgets.widgets.explorer.lists import rule_html
from proged_widgets.widgets.parts import heading, note, show, styled

_MOST_RULES = 200
_SUMS = "Each symbol's rules sum to 1. Multiply those of a tree to get its probability."


class RuleList(w.VBox):
    """Each rule with a bar for its probability."""

    def __init__(self) -> None:
        self.table, self.sentence = styled(w.HTML(), "pw-rules"), note()
        self.search = search_box(self._list)
        title = heading("Rules and their probabilities")
        super().__init__([title, self.search, self.table, self.sentence])
        styled(self, "pw-rule-list")

    def update(self, grammar: Grammar, pinned: Grammar | None) -> None:
        """Show this grammar's rules, with a tick where each stood when pinned."""
        self._rules = grammar.rules
        self._earlier = {(r.lhs, r.rhs): r.probability for r in pinned.rules} if pinned else {}
        self._list()

    def _list(self) -> None:
        rules, query = self._rules, self.search.value.strip()
        found = [rules[index] for index in matching(rules, query)] if query else rules
        shown = found[:_MOST_RULES]
        rows = (
            _rule_row(rule, self._earlier.get((rule.lhs, rule.rhs)), rule.lhs != shown[at - 1].lhs)
            for at, rule in enumerate(shown)
        )
        self.table.value = f'<div tabindex="0"><table>{"".join(rows)}</table></div>'
        more = len(found) - len(shown)
        sentence = _SUMS + f" {more:,} more rules are not shown." * bool(more)
        self.sentence.value = sentence if shown else "No rule has all of these symbols."
        show(self.search, bool(query or more))


def _rule_row(rule: Rule, pinned: float | None, first: bool) -> str:
    tick = "" if pinned is None else f'<u style="left:{pinned:.1%}"></u>'
    bar = f'<div class="pw-share"><b style="width:{rule.probability:.1%}"></b>{tick}</div>'
    digits = ".1e" if 0 < rule.probability < 0.001 else ".3f"
    cells = f"<td>{rule_html(rule)}</td><td>{bar}</td><td>{rule.probability:{digits}}</td>"
    return f'<tr class="{"pw-first" * first}">{cells}</tr>'
