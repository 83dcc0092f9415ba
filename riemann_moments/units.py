"""Refuses values whose units would be lost: we read bare numbers, which are SI if anything."""

import re
from typing import Any

from .errors import InputError

# Any product of powers of these has the factor one.
SI_SYMBOLS = {"m", "s", "kg", "K", "Pa", "N", "J", "Hz", "rad"}
SI_WORDS = {
    "meter", "metre", "second", "sec", "kilogram", "kelvin", "pascal", "newton", "joule", "hertz",
    "radian", "per", "dimensionless", "nondimensional", "unitless", "none", "volume", "fraction",
}  # fmt: skip


def check_units(name: str, value: Any) -> None:
    """Knows NumPy's times, and whatever has a `unit` or `units`: astropy, pint, unyt and xarray."""
    if isinstance(value, list | tuple):
        for entry in value:
            if not isinstance(entry, int | float):
                check_units(name, entry)
        return
    if getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M"):
        raise InputError(
            f"{name} is a {value.dtype}; give plain numbers, as from dividing a duration by "
            "np.timedelta64(1, 's')"
        )
    # xarray keeps a unit among its attributes, or in the array that it wraps.
    is_labelled = hasattr(value, "dims") and hasattr(value, "attrs")
    holders = [value.data] if is_labelled and hasattr(value, "data") else [value]
    found = [getattr(holder, key, None) for holder in holders for key in ("unit", "units")]
    found += [value.attrs.get(key) for key in ("unit", "units")] if is_labelled else []
    for unit in found:
        if unit is not None and not is_si(str(unit)):
            raise InputError(
                f"{name} has the unit {str(unit)!r}, and units are not converted; give plain "
                "numbers in the model's units, which for a Suspension are SI and fractions"
            )


def is_si(unit: str) -> bool:
    """Whether a unit such as "m s-1" or "kg / m**3" is made of SI's base units alone."""
    without_powers = re.sub(
        r"(?<=[A-Za-z)])\s*(\*\*|\^)?\s*\(?-?\d\)?(?![\d.eE])|[⁻¹²³]", " ", unit
    )
    words = [word for word in re.split(r"[\s*/·()\[\]_]+|(?<!\d)\.", without_powers) if word]
    return all(
        word in (*SI_SYMBOLS, "1", "-") or word.lower().removesuffix("s") in _STEMS
        for word in words
    )


_STEMS = {word.removesuffix("s") for word in SI_WORDS}
