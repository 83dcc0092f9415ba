"""What the statistics are, and how they become a dataset."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..physics.mixture import AnyModel, Mixture, members, richest
from ..physics.model import Model
from .species_axis import species_coordinates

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
OF_RODS = ("mass", "deposited", "settling_speed", "nn")  # a mixture has them by species too
BY_SPECIES = {
    f"{name}_by_species": Quantity(long_name, units, ("species", *dimensions))
    for name, (long_name, units, dimensions) in QUANTITIES.items()
    if name in OF_RODS
}


def quantities_of(model: AnyModel) -> dict[str, Quantity]:
    return QUANTITIES | BY_SPECIES if isinstance(model, Mixture) else QUANTITIES


def taken_names(model: AnyModel) -> tuple[str, ...]:
    return (*TAKEN_NAMES, *BY_SPECIES, "species") if isinstance(model, Mixture) else TAKEN_NAMES


class Integrals(NamedTuple):
    """Over the box, of one species or of several together. `flux` is along gravity."""

    mass: float
    deposited: float
    flux: float
    nn: np.ndarray

    @classmethod
    def of(
        cls,
        model: Model,
        gravity: np.ndarray,
        mass: float,
        deposited: float,
        nn: np.ndarray,
        carried: float,
    ) -> "Integrals":
        """`carried` is ∫ρ u·g. A rod adds V (1 + a (n·g)²) to that."""
        end_on = model.settling * model.anisotropy
        flux = model.settling * mass + (end_on * nn.dot(gravity).dot(gravity) if end_on else 0.0)
        return cls(mass, deposited, flux + carried, nn)

    def means(self) -> dict[str, Any]:
        """The statistics OF_RODS. Means over the rods are NaN if there are none."""
        mass, deposited, flux, nn = self
        per_rod = 1 / mass if mass > EMPTY * np.fmax(abs(deposited), 0) else math.nan
        return dict(zip(OF_RODS, (mass, deposited, per_rod * flux, per_rod * nn), strict=True))


def of_rods(model: AnyModel, species: Sequence[Integrals]) -> dict[str, Any]:
    """The statistics OF_RODS, and for a mixture those BY_SPECIES."""
    if not isinstance(model, Mixture):
        return species[0].means()
    each = [one.means() for one in species]
    together = Integrals(*map(sum, zip(*species, strict=True))).means()  # type: ignore[arg-type]
    return together | {f"{n}_by_species": np.array([one[n] for one in each]) for n in OF_RODS}


def noise_variance(model: AnyModel, mean_square_w: float) -> float:
    """The variance of w up to which there are no streamers."""
    return AT_REST**2 * max(mean_square_w, *(one.settling**2 for one in members(model).values()))


def mean_width(widths: Sequence[float], variances: Sequence[float]) -> float:
    """The mean over the horizontal axes, each weighted by the variance of w along it."""
    weighted = sum(width * variance for width, variance in zip(widths, variances, strict=True))
    return weighted / sum(variances) if widths else math.nan


def as_dataset(
    model: AnyModel,
    ndim: int,
    components: Sequence[str],
    time: float | Sequence[float] | np.ndarray | None,
    values: Mapping[str, np.ndarray],
) -> xr.Dataset:
    """The statistics of one state, or with a list of times of several, along their first axis."""

    def described(long_name: str, units: str) -> dict[str, str]:
        if units == "volume":
            units = "m" if ndim == 1 else f"m{ndim}"
        return {"long_name": long_name} | ({"units": units} if richest(model).units == "SI" else {})

    along_time = ("time",) if time is not None and np.ndim(time) else ()
    variables = {}
    for name, (long_name, units, dimensions) in quantities_of(model).items():
        if name in values:
            attributes = described(long_name, units)
            variables[name] = xr.Variable(along_time + dimensions, values[name], attributes)
    coords = {name: xr.Variable(*along) for name, along in species_coordinates(model).items()}
    if time is not None:
        coords["time"] = xr.Variable(along_time, time, described("time", "s") | {"axis": "T"})
    if "nn" in values:
        coords["i"] = xr.Variable("i", list("xyz"), {"long_name": "axis of the first n"})
        coords["j"] = xr.Variable("j", list("xyz"), {"long_name": "axis of the second n"})
    if "velocity_rms" in values:
        attributes = {"long_name": "component of the velocity"}
        coords["component"] = xr.Variable("component", list(components), attributes)
    return xr.Dataset(variables, coords)
