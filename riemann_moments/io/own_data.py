"""The entries that users add to problem_data, as JSON for a restart and as attributes.

JSON holds numbers, text, None and lists as they are, and the other kinds as {kind: content}.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

MOST_CHARACTERS = 400_000  # of one entry's JSON; every frame holds it twice
MOST_VALUES = 10_000  # of an array
# Names that files and datasets use themselves.
RESERVED = {
    "x_range", "y_range", "z_range", "format_version", "riemann_moments_version", "coordinates",
    "CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST",
}  # fmt: skip


def encoded(entries: Mapping[Any, Any]) -> dict[str, Any]:
    """Those that can be stored."""
    stored = [name for name, value in entries.items() if isinstance(name, str) and _fits(value)]
    return {name: _encode(entries[name]) for name in stored}


def decoded(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _decode(value) for name, value in stored.items()}


def as_attributes(entries: Mapping[Any, Any]) -> dict[str, Any]:
    """NetCDF takes numbers, text and flat lists of either. All else becomes JSON text."""
    shown = [name for name in encoded(entries) if _is_attribute_name(name)]
    return {name: _attribute(entries[name]) for name in shown}


def left_out(entries: Mapping[Any, Any]) -> dict[Any, str]:
    """What becomes of each entry that does not come back from both a dataset and a restart."""
    stored, reasons = encoded(entries), {}
    for name in entries:
        if name not in stored:
            reasons[name] = (
                "is not stored: frames keep, under names that are text, only numbers, text and "
                f"None, and lists, tuples, dicts and arrays of up to {MOST_VALUES:,} of these"
            )
        elif not _is_attribute_name(name):
            reasons[name] = "comes back in a restart, but datasets cannot show it; rename it"
    return reasons


def _is_attribute_name(name: str) -> bool:
    return name.isprintable() and name[:1] not in ("", "_") and name not in RESERVED


def _fits(value: Any) -> bool:
    try:
        return isinstance(value, str) or len(json.dumps(_encode(value))) <= MOST_CHARACTERS
    except (TypeError, RecursionError):
        return False


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [_encode(entry) for entry in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value))}
    if isinstance(value, dict):
        return {"dict": [_encode(list(pair)) for pair in value.items()]}
    # A subclass may have a unit or a mask, which would be lost.
    if type(value) is np.ndarray and value.dtype.kind in "biufU" and value.size <= MOST_VALUES:
        return {"array": [value.ravel().tolist(), value.dtype.str, value.shape]}
    raise TypeError


def _decode(stored: Any) -> Any:
    match stored:
        case list():
            return [_decode(entry) for entry in stored]
        case {"tuple": entries}:
            return tuple(_decode(entries))
        case {"dict": pairs}:
            return dict(_decode(pairs))
        case {"array": [values, dtype, shape]}:
            return np.array(values, dtype).reshape(shape)
    return stored


def _attribute(value: Any) -> Any:
    value = _plain(value)
    entries = value if isinstance(value, list) else [value]
    if entries and all(map(_is_text, entries)):
        return value
    if entries and all(map(_is_number, entries)):
        numbers = [int(entry) if isinstance(entry, bool) else entry for entry in entries]
        return numbers if isinstance(value, list) else numbers[0]
    return json.dumps(value)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, dict):
        return {str(key): _plain(entry) for key, entry in value.items()}
    return value


def _is_text(value: Any) -> bool:
    """HDF5 takes neither a null nor the surrogates of an undecodable file name."""
    return isinstance(value, str) and not re.search("[\0\ud800-\udfff]", value)


def _is_number(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**63)
