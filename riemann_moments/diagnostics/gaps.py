"""A restart may keep other fields, and a variable is then NaN in the frames that lack it."""

from collections.abc import Iterable

import xarray as xr


def without_gaps(frame: xr.Dataset, names: Iterable[str] | None = None) -> xr.Dataset:
    """One frame, without the variables that were not written for it, of all or of some `names`."""
    present = [name for name in names or frame.data_vars if name in frame]
    return frame.drop_vars([name for name in present if _is_gap(frame[name])])


def _is_gap(variable: xr.DataArray) -> bool:
    """The first value spares reading all those of a variable that is there."""
    first = variable[(slice(1),) * variable.ndim]
    return bool(first.isnull().all() and variable.isnull().all())
