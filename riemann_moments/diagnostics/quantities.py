"""What the statistics are, and how they become a dataset."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..physics.basis import Z
from ..physics.model import Model

EMPTY = 1e-12  # with less than this share of its rods afloat, a tank holds only round-off
AT_REST = 1e-10  # of the speeds at hand; smaller variations of w are round-off


class Quantity(NamedTuple):
    """One statistic. `units` hold in SI; "volume" is that of a box with the same axes."""

    long_name: str
    units: str
    dimensions: tuple[str, ...] = ()


QUANTITIES = {
    "mass": Quantity("rods in suspension", "volume"),
    "deposited": Quantity("rods in the deposit", "volume"),
    "settling_speed": Quantity("mean settling speed", "m s-1"),
    "nn": Quantity("mean of n n over the rods", "1", ("i", "j")),
    "velocity_rms": Quantity("root mean square velocity", "m s-1", ("component",)),
    "rho_min": Quantity("least density", "1"),
    "rho_max": Quantity("greatest density", "1"),
    "rho_std": Quantity("standard deviation of the density", "1"),
    "streamer_width": Quantity("streamer width", "m"),
}
TAKEN_NAMES = (*QUANTITIES, "time", "i", "j", "component")  # in a history, with its coordinates


def per_rod(mass: float, deposited: float) -> float:
    """The factor from an integral over the box to a mean over the rods. NaN if there are none."""
    return 1 / mass if mass > EMPTY * abs(deposited) else math.nan


def settling_speed(model: Model, nn: np.ndarray, fluid_speed: float) -> float:
    """V (1 + a ⟨nz²⟩) − ⟨w⟩, from the means of nn and of w over the rods."""
    return model.settling * (1 + model.anisotropy * nn[Z, Z]) - fluid_speed


def noise_variance(model: Model, mean_square_w: float) -> float:
    """The variance of w up to which there are no streamers."""
    return AT_REST**2 * max(model.settling**2, mean_square_w)


def mean_width(widths: Sequence[float], variances: Sequence[float]) -> float:
    """The mean over the horizontal axes, each weighted by the variance of w along it."""
    weighted = sum(width * variance for width, variance in zip(widths, variances, strict=True))
    return weighted / sum(variances) if widths else math.nan


def as_dataset(
    model: Model,
    ndim: int,
    components: Sequence[str],
    time: float | Sequence[float] | np.ndarray | None,
    values: Mapping[str, np.ndarray],
) -> xr.Dataset:
    """The statistics of one state, or with a list of times of several, along their first axis."""

    def described(long_name: str, units: str) -> dict[str, str]:
        if units == "volume":
            units = "m" if ndim == 1 else f"m{ndim}"
        return {"long_name": long_name} | ({"units": units} if model.units == "SI" else {})

    along_time = ("time",) if time is not None and np.ndim(time) else ()
    variables = {}
    for name, (long_name, units, dimensions) in QUANTITIES.items():
        if name in values:
            attributes = described(long_name, units)
            variables[name] = xr.Variable(along_time + dimensions, values[name], attributes)
    coords = {}
    if time is not None:
        coords["time"] = xr.Variable(along_time, time, described("time", "s") | {"axis": "T"})
    if "nn" in values:
        coords["i"] = xr.Variable("i", list("xyz"), {"long_name": "axis of the first n"})
        coords["j"] = xr.Variable("j", list("xyz"), {"long_name": "axis of the second n"})
    if "velocity_rms" in values:
        attributes = {"long_name": "component of the velocity"}
        coords["component"] = xr.Variable("component", list(components), attributes)
    return xr.Dataset(variables, coords)
