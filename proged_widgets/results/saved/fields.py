"""The fields of a saved run: plain values and packed arrays, each checked as it is read."""

from __future__ import annotations

import base64
import sys
import zlib
from typing import Any

import numpy as np

from proged_widgets.errors import InputError

LARGEST = sys.float_info.max


def require(condition: Any, part: str) -> None:
    """Refuse a file in which this part is not as a run would have saved it."""
    if not condition:
        raise damage(part)


def damage(part: str) -> InputError:
    """The refusal of a file that is damaged in this part."""
    return InputError(f"This saved run is damaged in its {part}. Save it again, or use a copy.")


def field(holder: Any, name: str, kind: type) -> Any:
    """An object's field of exactly this type."""
    require(isinstance(holder, dict) and type(holder.get(name)) is kind, f"“{name}”")
    return holder[name]


def texts(holder: Any, name: str) -> tuple[str, ...]:
    """A field that lists text."""
    require(all(isinstance(text, str) for text in field(holder, name, list)), f"“{name}”")
    return tuple(holder[name])


def whole(holder: Any, name: str, low: int = 0, high: int = 2**62) -> int:
    """A field that is a whole number within these bounds."""
    require(low <= field(holder, name, int) <= high, f"“{name}”")
    return holder[name]


def real(holder: Any, name: str, low: float = -LARGEST, high: float = LARGEST) -> float:
    """A field that is a finite number within these bounds."""
    require(isinstance(holder, dict) and is_real(holder.get(name), low, high), f"“{name}”")
    return float(holder[name])


def is_real(value: Any, low: float = -LARGEST, high: float = LARGEST) -> bool:
    """Whether a JSON value is a finite number within these bounds."""
    return type(value) in (int, float) and low <= value <= high


def pack(values: np.ndarray, dtype: str) -> str:
    """An array as Base64 of its zlib-compressed bytes."""
    return base64.b64encode(zlib.compress(np.asarray(values, dtype).tobytes(), 1)).decode()


def unpack(holder: Any, name: str, dtype: str, most: int) -> np.ndarray:
    """A field that is a packed array of at most so many values."""
    text = field(holder, name, str)
    stream = zlib.decompressobj()
    try:
        room = most * np.dtype(dtype).itemsize + 1
        values = np.frombuffer(stream.decompress(base64.b64decode(text), room), dtype)
    except (ValueError, zlib.error):
        raise damage(f"“{name}”") from None
    require(stream.eof, f"“{name}”")
    return values.astype(values.dtype.newbyteorder("="))
