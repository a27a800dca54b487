"""Remembering what was worked out for a grammar, without keeping many large ones alive."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

from proged_widgets.grammar.limits import MANY_RULES

Rules = TypeVar("Rules")  # a grammar, or a tuple with an item for each rule
Answer = TypeVar("Answer")


def cached(function: Callable[[Rules], Answer]) -> Callable[[Rules], Answer]:
    """The function, remembering its answers for the last 32 small grammars and 3 large ones."""
    small = lru_cache(32)(function)
    large = lru_cache(3)(function)

    @wraps(function)
    def remembering(grammar: Any) -> Answer:
        is_large = len(getattr(grammar, "rules", grammar)) > MANY_RULES
        return (large if is_large else small)(grammar)

    return remembering
