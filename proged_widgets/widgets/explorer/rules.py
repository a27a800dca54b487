"""A prior's rules with their probabilities, and a search where there are too many to list."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import ipywidgets as w

from proged_widgets.grammar.rules import Rule, RuleSet
from proged_widgets.widgets.editor.rules import matching, search_box
from proged_widgets.widgets.explorer.lists import rule_html
from proged_widgets.widgets.parts import heading, note, show, styled

_MOST_ROWS, _SOME_ROWS = 200, 25  # up to which all are listed, and how many are beyond that
_SUMS = "Each symbol's rules sum to 1. Multiply those of a tree to get its probability."


class RuleList(w.VBox):
    """Each rule with a bar for its probability. `remark` stands under them."""

    def __init__(self, title: str = "Rules and their probabilities", remark: str = _SUMS) -> None:
        self.table = styled(w.HTML(), "pw-rules")
        self.sentence = note()
        self.remark = remark
        self.search = search_box(self._list)
        self._rules: Sequence[Rule] = ()
        super().__init__([heading(title), self.search, self.table, self.sentence])
        styled(self, "pw-rule-list")

    def update(
        self,
        grammar: RuleSet,
        pinned: RuleSet | None = None,
        columns: Mapping[str, Callable[[int], str]] | None = None,
        first: Sequence[int] | None = None,
    ) -> None:
        """Show this grammar's rules, with a tick where each stood when pinned. Further `columns`
        give the HTML for a rule's index. Until there is a query, only the `first` are listed."""
        self._rules = grammar.rules
        self._columns = columns or {}
        self._first = first
        self._earlier = {(r.lhs, r.rhs): r.probability for r in pinned.rules} if pinned else {}
        self._list()

    def _list(self) -> None:
        rules = self._rules
        query = self.search.value.strip()
        if not rules:
            return
        found = matching(rules, query) if query else range(len(rules))
        shown = found if query or self._first is None else self._first
        shown = shown if len(shown) <= _MOST_ROWS else shown[:_SOME_ROWS]
        names = "".join(f"<th>{name}</th>" for name in ("probability", *self._columns))
        rows = [f'<tr><th>rule</th><th class="pw-bars"></th>{names}</tr>'] if self._columns else []
        rows += (
            self._row(index, rules[index].lhs != rules[shown[at - 1]].lhs)
            for at, index in enumerate(shown)
        )
        self.table.value = f'<div tabindex="0"><table>{"".join(rows)}</table></div>'
        more = len(found) - len(shown)
        sentence = self.remark + f" {more:,} more rules are not shown." * bool(more)
        self.sentence.value = sentence if shown else "No rule has all of these symbols."
        show(self.search, bool(query or more))

    def _row(self, index: int, is_first: bool) -> str:
        rule = self._rules[index]
        pinned = self._earlier.get((rule.lhs, rule.rhs))
        tick = "" if pinned is None else f'<u style="left:{pinned:.1%}"></u>'
        bar = f'<div class="pw-share"><b style="width:{rule.probability:.1%}"></b>{tick}</div>'
        figures = [share_text(rule.probability), *(cell(index) for cell in self._columns.values())]
        cells = "".join(f"<td>{figure}</td>" for figure in figures)
        cells = f'<td>{rule_html(rule)}</td><td class="pw-bars">{bar}</td>{cells}'
        return f'<tr class="{"pw-first" * is_first}">{cells}</tr>'


def share_text(probability: float) -> str:
    """A rule's probability, which reads as 0 only if it is."""
    return f"{probability:{'.1e' if 0 < probability < 0.001 else '.3f'}}"
