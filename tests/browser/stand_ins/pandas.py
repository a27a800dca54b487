"""Stands in for pandas in the test of the site: enough to read a table of plain numbers."""

import sys
from collections import Counter
from types import ModuleType, SimpleNamespace

import numpy as np

RangeIndex = range


class Series:
    def __init__(self, values, dtype=None):
        self.values = np.asarray(values, dtype)
        self.dtype = self.values.dtype

    def __len__(self):
        return len(self.values)

    def __iter__(self):
        return iter(self.values)

    def infer_objects(self):
        return Series(self.values.tolist())

    def to_numpy(self, dtype=None, na_value=None):
        return np.asarray(self.values, dtype)

    def groupby(self, groups):
        seen = Counter()
        earlier = []
        for group in groups:
            earlier.append(seen[group])
            seen[group] += 1
        return SimpleNamespace(cumcount=lambda: Series(earlier))


class DataFrame:
    def __init__(self, rows=()):
        self.rows = rows


def factorize(values):
    codes = {}
    return np.array([codes.setdefault(one, len(codes)) for one in values]), np.array([*codes])


def _hash_rows(frame, index):
    return Series([hash(tuple(row)) for row in frame.rows])


def __getattr__(name):
    """Any other class is one of which nothing is an instance."""
    if not name[0].isupper():
        raise AttributeError(f"The stand-in for pandas has no {name}.")
    return type(name, (), {})


util = SimpleNamespace(hash_pandas_object=_hash_rows)
__path__ = []
sys.modules["pandas.api.types"] = ModuleType("types")
sys.modules["pandas.api.types"].is_list_like = np.ndim
