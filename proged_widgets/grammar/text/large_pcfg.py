"""NLTK's PCFG for a large grammar. Importing this file imports NLTK, which is slow."""

from __future__ import annotations

from typing import Any

from nltk import PCFG


class LargePCFG(PCFG):
    """A PCFG that makes its tables of left corners, which can take gigabytes, only on demand."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and "leftcorner" in name:
            self._calculate_leftcorners()
        return self.__getattribute__(name)
