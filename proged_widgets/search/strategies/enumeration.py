"""The deterministic grammar's systematic search, from low trees to high."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, groupby
from operator import attrgetter

import numpy as np

from proged_widgets.grammar.measures.counting import Ranking
from proged_widgets.kernels.derive import IN_HEIGHT, LARGEST, OVERALL, Blocks, unrank_samples
from proged_widgets.search.screening import Source
from proged_widgets.search.strategies.monte_carlo import MonteCarlo


class Enumeration(MonteCarlo):
    """Visits every tree once, whatever its probability, and ends if the grammar runs out."""

    def sources(self, batches: Iterator[tuple[int, int]]) -> Iterator[tuple[Source, int]]:
        """For each batch, the function that writes the next trees in order of height, and their
        number. It ends when the grammar has no more trees.
        """
        ranking = Ranking(self.state.settings.grammar)
        height = -1
        for first, n in batches:
            ranking.reach(first + n - 1)
            if (n := min(n, ranking.counts[0] - first)) <= 0:
                return
            if ranking.height > height:
                blocks = _blocks(ranking)
                height = ranking.height
            yield partial(unrank_samples, blocks, first), n


def _blocks(ranking: Ranking) -> Blocks:
    """The blocks of trees that a Ranking has counted so far, as the arrays from which the kernel
    builds the tree of any rank.
    """
    starts = [0, *accumulate(map(len, ranking.blocks))]
    firsts = []
    ranges = [(0, starts[1], OVERALL, 0)]
    first_range = []
    for _, level in (pair for own in ranking.blocks for pair in groupby(own, attrgetter("height"))):
        for block in (blocks := list(level)):
            firsts.append([min(block.first - base, LARGEST) for base in (0, blocks[0].first)])
            first_range.append(len(ranges))
            for child, lowest, number in block.children:
                ends = (
                    bisect_left(ranking.firsts[child], rank) for rank in (lowest, lowest + number)
                )
                low, high = (starts[child] + end for end in ends)
                ranges.append((low, high, IN_HEIGHT if lowest else OVERALL, min(number, LARGEST)))
    rules = [block.rule for own in ranking.blocks for block in own]
    columns = np.array(firsts).T.copy(), rules, [*first_range, len(ranges)], ranges
    return Blocks(*(np.array(column, np.int64) for column in columns))
