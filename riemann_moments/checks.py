"""Checks of single values. Each returns the value in its plain Python type."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np

from .errors import InputError
from .units import check_units

_BRIEF = reprlib.Repr()  # shortens long values, but leaves room for a path
_BRIEF.maxstring = _BRIEF.maxother = 80


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value that it holds."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        return value.item()
    return value


def refusal(name: str, allowed: str, value: Any) -> InputError:
    """The error "`name` must be `allowed`, got `value`", for the caller to raise."""
    return InputError(f"{name} must be {allowed}, got {_BRIEF.repr(plain(value))}")


def number(name: str, value: Any) -> float:
    check_units(name, value)
    value = plain(value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value)):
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
    check_units(name, value)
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
    nearest = nearest_name(name, names)
    if nearest and nearest.lower() == name.lower():
        return nearest
    hint = f"did you mean {nearest!r}?" if nearest else "choose from " + ", ".join(names)
    raise InputError(f"unknown {kind} {name!r}; {hint}")


def nearest_name(name: str, names: Collection[str]) -> str | None:
    """The name that this one is, or could be a slip for. A looser match would mislead."""
    proper = {known.lower(): known for known in names}
    nearest = difflib.get_close_matches(name.lower(), proper, n=1, cutoff=0.7)
    return proper[nearest[0]] if nearest else None


def real_array(name: str, value: Any) -> np.ndarray:
    """An array of finite real numbers, in the type that it came in."""
    check_units(name, value)
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise refusal(name, "a rectangular array of numbers", value) from None
    if array.dtype.kind not in "biuf":
        raise refusal(name, "real numbers", value)
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked values; fill them first")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, got {array[~np.isfinite(array)].flat[0]}")
    return array
