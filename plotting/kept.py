"""What there is to draw, since `fields=` may have kept only some variables."""

import numpy as np
import xarray as xr

from riemann_moments.backend.parallel.ranks import slabs
from riemann_moments.diagnostics.selection import without_gaps
from riemann_moments.physics.mixture import any_model_from, richest
from riemann_moments.physics.model import basis_of

OTHER_FIELDS = ("w", "u", "v", "indicator", "order")  # in place of the density, the first at hand


def last_frame(run: xr.Dataset) -> xr.Dataset:
    return without_gaps(run.isel(time=-1) if "time" in run.dims else run)


def main_field(run: xr.Dataset) -> str | None:
    """The density if it can be had, or else another field."""
    if {"rho", "moments", "nn"} & run.data_vars.keys():
        return "rho"
    return next((name for name in OTHER_FIELDS if name in run), None)


def field_of(frame: xr.Dataset, name: str) -> xr.DataArray | None:
    """As `variable_of`, for all species together."""
    variable = variable_of(frame, name)
    return None if variable is None else together(variable)


def together(variable: xr.DataArray) -> xr.DataArray:
    """The sum over the species; but their highest order, and their largest indicator."""
    if "species" not in variable.dims:
        return variable
    reduce = variable.max if variable.name in ("order", "indicator") else variable.sum
    return reduce("species", skipna=False, keep_attrs=True)


def sinking(run: xr.Dataset) -> xr.Dataset:
    """Without the species that rise, if others sink: their deposits lie on other walls."""
    if "species" not in run.dims or not (run["settling"] > 0).any():
        return run
    return run.isel(species=run["settling"].values > 0)


def variable_of(frame: xr.Dataset, name: str) -> xr.DataArray | None:
    """A variable, or the density from what holds it."""
    if name in frame:
        return frame[name]
    if name == "rho" and "moments" in frame:
        return frame["moments"].isel(moment=0, drop=True)
    if name == "rho" and "nn" in frame:
        xx, yy, zz = (frame["nn"].sel(i=axis, j=axis, drop=True) for axis in "xyz")
        return xx + yy + zz
    return None


def alignment(frame: xr.Dataset, a: str, b: str) -> np.ndarray | None:
    """(nn_aa − nn_bb, 2 nn_ab), which gives the rods' mean direction in the plane of a and b."""
    pairs = (a, a), (b, b), (a, b)
    if "nn" in frame:
        aa, bb, ab = (together(frame["nn"].sel(i=i, j=j)).values for i, j in pairs)
    elif "moments" in frame:
        weights = basis_of(richest(any_model_from(frame.attrs))).second_moments
        moments = together(frame["moments"].isel(moment=slice(weights.shape[-1]))).values
        aa, bb, ab = (np.tensordot(weights[*map("xyz".index, p)], moments, 1) for p in pairs)
    else:
        return None
    return np.array([aa - bb, 2 * ab])


def largest_cell(field: xr.DataArray) -> dict[str, int]:
    """Reads a slab at a time, since a 3D frame may be larger than this machine's memory."""
    largest, cell = -np.inf, [0] * field.ndim
    for window in slabs(field.shape, 0, 8):
        values = abs(field[window].values)
        index = np.unravel_index(values.argmax(), values.shape)
        if values[index] > largest:
            largest = values[index]
            cell = [int(i) + cut.start for i, cut in zip(index, window, strict=True)]
    return dict(zip(map(str, field.dims), cell, strict=True))


def central_cell(field: xr.DataArray) -> dict[str, int]:
    """The cell at the centre of mass of |field|, read a slab at a time."""
    profiles = [np.full(size, np.finfo(float).tiny) for size in field.shape]
    for window in slabs(field.shape, 0, 8):
        values = abs(field[window].values)
        for axis, profile in enumerate(profiles):
            others = tuple(other for other in range(field.ndim) if other != axis)
            profile[window[axis]] += values.sum(others)
    centres = [round(np.average(np.arange(len(p)), weights=p)) for p in profiles]
    return dict(zip(map(str, field.dims), centres, strict=True))


def cell_to_cut_through(frame: xr.Dataset) -> dict[str, int]:
    """The densest cell. Along a closed axis that often lies at a wall, so take the centre there."""
    field = field_of(frame, main_field(frame) or "rho")
    assert field is not None
    closed = [name for name in map(str, field.dims) if f"{name}_walls" in frame.attrs]
    cell = largest_cell(field) if len(closed) < field.ndim else {}
    centre = central_cell(field) if closed else {}
    return {name: (centre if name in closed else cell)[name] for name in map(str, field.dims)}
