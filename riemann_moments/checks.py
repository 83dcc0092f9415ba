"""Checks of single values. Each returns the value in its plain Python type."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np

from .errors import InputError


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value that it holds."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        return value.item()
    return value


def refusal(name: str, allowed: str, value: Any) -> InputError:
    return InputError(f"{name} must be {allowed}, got {reprlib.repr(plain(value))}")


def number(name: str, value: Any) -> float:
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise refusal(name, "a finite number", value)
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise refusal(name, "positive", value)
    return float(value)


def not_negative(name: str, value: Any) -> float:
    if number(name, value) < 0:
        raise refusal(name, "zero or positive", value)
    return float(value)


def whole(name: str, value: Any, lowest: int, highest: float = math.inf) -> int:
    value = plain(value)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and lowest <= value <= highest and value % 1 == 0):
        span = f"from {lowest} to {highest}" if highest < math.inf else f"of at least {lowest}"
        raise refusal(name, f"a whole number {span}", value)
    return int(value)


def flag(name: str, value: Any) -> bool:
    value = plain(value)
    word = str(value).strip().strip(".").lower()
    if word in ("true", "t", "yes", "on", "1"):
        return True
    if word in ("false", "f", "no", "off", "0"):
        return False
    raise refusal(name, "true or false", value)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in allowed:
        raise refusal(name, "one of " + ", ".join(map(repr, allowed)), value)
    return word


def known_name(kind: str, name: str, names: Collection[str]) -> str:
    """The proper spelling of a name given in any case."""
    proper = {known.lower(): known for known in names}
    if name.lower() in proper:
        return proper[name.lower()]
    nearest = difflib.get_close_matches(name.lower(), proper, n=1)
    hint = f"did you mean {proper[nearest[0]]!r}?" if nearest else "choose from " + ", ".join(names)
    raise InputError(f"unknown {kind} {name!r}; {hint}")


def real_array(name: str, value: Any) -> np.ndarray:
    """An array of finite real numbers, in the type that it came in."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise refusal(name, "a rectangular array of numbers", value) from None
    if array.dtype.kind not in "biuf":
        raise refusal(name, "real numbers", value)
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked values; fill them first")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, got {array[~np.isfinite(array)].flat[0]}")
    return array
