"""A result with its error bar, from runs on several grids and with several seeds."""

import math

import numpy as np
import xarray as xr

from .. import checks
from ..errors import InputError
from .extrapolation import limit_of, sampling_error

ROUND_OFF = 1e-14
LONG_NAMES = {
    "value": "estimate for a fine grid and many seeds",
    "sampling_error": "part of the error that more seeds would remove",
    "grid_error": "part of the error that comes from the extrapolation to a fine grid",
    "error": "half width of the 95% interval",
    "converged": "whether three or more grids approach a limit",
}


def estimate(values: xr.DataArray) -> xr.Dataset:
    """`value` ± `error`, a 95% interval for a fine grid and many seeds.

        speed = rm.estimate(runs.settling_speed.mean("time"))

    The value is extrapolated from the grids, at an order of convergence that they help to choose.
    The interval does not hold the error of the model itself, nor that of N.

    Args:
        values: Along `cells`, `seed` or both. The labels of `cells` count the cells along one
            axis, and the other axes must be refined in proportion.

    Returns:
        Over the other dimensions of `values`:

        value           the estimate; NaN where any of the values is
        sampling_error  from the scatter of the seeds; NaN with one seed
        grid_error      from the extrapolation; NaN with one grid
        error           the root of the sum of their squares, of those that are known
        converged       whether three or more grids approach a limit. Where they do not, `value`
                        is that of the finest and `error` is infinite. Fewer grids cannot tell,
                        and give False with a finite error.
    """
    if not isinstance(values, xr.DataArray):
        allowed = "a DataArray, such as runs.settling_speed.mean('time')"
        raise InputError(f"values must be {allowed}, got a {type(values).__name__}")
    if values.dtype.kind not in "iuf":
        raise InputError(f"values must be real numbers, got {values.dtype}")
    counts = [values.sizes.get(name, 1) for name in ("cells", "seed")]
    if max(counts) < 2 or min(counts) == 0:
        raise InputError(
            "estimate needs two or more values along 'cells' or 'seed', and these have the sizes "
            f"{dict(values.sizes)}"
        )
    cells = np.ones(1)
    if counts[0] > 1:
        values = _by_rising_cells(values)
        cells = values["cells"].values.astype(float)
    lacking = [name for name in ("cells", "seed") if name not in values.dims]
    table = values.drop_vars(lacking, errors="ignore").expand_dims(lacking).astype(float)
    table = table.transpose(..., "cells", "seed")

    template = table.isel(cells=0, seed=0, drop=True)
    rows = [_estimate(cells, one) for one in table.values.reshape(-1, *counts)]
    units = {"units": values.attrs["units"]} if "units" in values.attrs else {}
    found = {}
    for index, (name, long_name) in enumerate(LONG_NAMES.items()):
        column = np.reshape([row[index] for row in rows], template.shape)
        attributes = {"long_name": long_name} | ({} if name == "converged" else units)
        found[name] = xr.Variable(template.dims, column, attributes)
    return xr.Dataset(found, template.coords)


def _by_rising_cells(values: xr.DataArray) -> xr.DataArray:
    allowed = "counts of cells that differ, such as [16, 24, 32]"
    if "cells" not in values.coords:
        raise InputError(f"the dimension 'cells' needs labels: {allowed}")
    cells = values["cells"].values
    if cells.dtype.kind not in "iuf" or not (cells >= 1).all() or len(set(cells)) < len(cells):
        raise checks.refusal("the labels of 'cells'", allowed, cells.tolist())
    return values.sortby("cells")


def _estimate(cells: np.ndarray, values: np.ndarray) -> tuple[float, float, float, float, bool]:
    """In the order of LONG_NAMES. `values` is indexed [grid, seed]."""
    grids, seeds = values.shape
    if not np.isfinite(values).all():
        return math.nan, math.nan, math.nan, math.nan, False
    unit = float(abs(values).max()) or 1.0  # so that no square underflows
    sampling = unit * sampling_error(values / unit) if seeds > 1 else math.nan
    if grids == 1:
        return float(values.mean()), sampling, math.nan, sampling, False
    limit = limit_of(cells, values / unit)
    known, whole = np.nan_to_num(sampling) / unit, limit.error + ROUND_OFF
    grid = math.sqrt(max(whole**2 - known**2, 0))
    if seeds > 1:  # a wide scatter would hide the grid's part, so take out what each seed adds
        alike = values - values.mean(axis=0) + values.mean()
        grid = max(grid, min(limit_of(cells, alike / unit).error, whole))
    return (
        unit * limit.value,
        sampling,
        unit * grid,
        unit * math.hypot(known, grid),
        limit.converged,
    )
