"""The axes of a sweep: their values, their labels, and the histories laid out along them."""

import itertools
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ... import checks
from ...diagnostics.quantities import TAKEN_NAMES
from ...errors import InputError

TIMES = 201
MOST_CASES = 100_000


class Axes:
    """Their points come in the order of their product, the last axis fastest."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.values = {name: _checked_values(name, values) for name, values in given.items()}
        self.shape = tuple(map(len, self.values.values()))
        if np.prod(self.shape, dtype=float) > MOST_CASES:
            raise InputError(f"a sweep takes up to {MOST_CASES:,} cases, got axes of {self.shape}")
        self.labels = {name: _labels(name, values) for name, values in self.values.items()}

    @property
    def points(self) -> list[dict[str, Any]]:
        product = itertools.product(*self.values.values())
        return [dict(zip(self.values, values, strict=True)) for values in product]

    def dataset(self, histories: list[xr.Dataset | None]) -> xr.Dataset:
        """One history for each point. Those that are None become NaN."""
        histories = self._with_common_species(histories)
        present = [history for history in histories if history is not None]
        first, last = (
            pick(float(h.time[end]) for h in present) for pick, end in ((min, 0), (max, -1))
        )
        times = np.linspace(first, last, TIMES)
        blank = xr.full_like(_at(present[0], times), np.nan)
        cases = [blank if history is None else _at(history, times) for history in histories]
        stacked = xr.concat(
            cases, "the case", "all", "minimal", join="outer", combine_attrs="drop_conflicts"
        )
        variables = {
            name: ((*self.values, *v.dims[1:]), v.values.reshape(self.shape + v.shape[1:]), v.attrs)
            for name, v in stacked.data_vars.items()
        }
        return xr.Dataset(variables, self.labels | dict(stacked.coords), stacked.attrs)

    def _with_common_species(self, histories: list[xr.Dataset | None]) -> list[xr.Dataset | None]:
        """All along the same species, in their own order, with the parameters that they share."""
        mixtures = [h for h in histories if h is not None and "species" in h.dims]
        if not mixtures:
            return histories
        names = list(dict.fromkeys(name for h in mixtures for name in h["species"].values.tolist()))
        are_all_alike = len(mixtures) == sum(h is not None for h in histories)
        shared = {
            name
            for name, first in mixtures[0]["species"].coords.items()
            if name not in self.values and are_all_alike
            if all(name in h.coords and h[name].equals(first) for h in mixtures)
        }

        def aligned(history: xr.Dataset | None) -> xr.Dataset | None:
            if history is None or "species" not in history.dims:
                return history
            differing = set(history["species"].coords) - shared - {"species"}
            return history.drop_vars(differing).reindex(species=names)

        return list(map(aligned, histories))


def name_of(point: Mapping[str, Any]) -> str:
    """Such as "cells=16, seed=1". It is the same in any process, and for any order of the axes."""
    return ", ".join(f"{name}={_text(point[name])}" for name in sorted(point))


def _text(value: Any) -> str:
    text = repr(value)
    return getattr(value, "__name__", type(value).__name__) if " at 0x" in text else text


def _checked_values(name: str, given: Any) -> list[Any]:
    if name in TAKEN_NAMES:
        raise InputError(f"a history has a variable {name!r} already; give the axis another name")
    checks.check_units(name, given)
    given = checks.plain(given.values if isinstance(given, xr.DataArray) else given)
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise checks.refusal(f"the axis {name}", f"a list of values, such as [{given!r}]", given)
    values = [checks.plain(value) for value in itertools.islice(given, MOST_CASES + 1)]
    if not values:
        raise InputError(f"the axis {name} has no values")
    return values


def _labels(name: str, values: list[Any]) -> np.ndarray:
    if name == "cells":  # a grid goes by its first count
        values = [v[0] if isinstance(v, list | tuple | np.ndarray) else v for v in values]
    if not any(all(isinstance(value, kind) for value in values) for kind in (str, numbers.Real)):
        return np.fromiter(values, object, len(values))
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"the axis {name} has {distinct[counts.argmax()].item()!r} twice")
    return np.array(values)


def _at(history: xr.Dataset, times: np.ndarray) -> xr.Dataset:
    """Straight lines between the steps, and NaN outside the run."""

    def line(values: np.ndarray) -> np.ndarray:
        return np.interp(times, history.time.values, values, left=np.nan, right=np.nan)

    variables = {
        name: (variable.dims, np.apply_along_axis(line, 0, variable.values), variable.attrs)
        for name, variable in history.data_vars.items()
    }
    labels = dict(history.drop_dims("time").coords)
    return xr.Dataset(
        variables, labels | {"time": ("time", times, history.time.attrs)}, history.attrs
    )
