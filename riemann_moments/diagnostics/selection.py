"""What a dataset holds, which may be any part of a run that a user has selected."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from .. import checks
from ..errors import InputError
from ..physics.mixture import AnyModel, Mixture, any_model_from, shares_of, sizes_of


def is_of_a_run(dataset: object) -> bool:
    """Whether its attributes name a box, as those from open_run and to_xarray do."""
    return isinstance(dataset, xr.Dataset) and bool({"x_range", "z_range"} & dataset.attrs.keys())


def model_in(dataset: xr.Dataset) -> AnyModel:
    """Of a mixture, the species that the dataset still holds. One that is selected is a Model."""
    model = any_model_from(dataset.attrs)
    if not isinstance(model, Mixture):
        return model
    if "species" not in dataset.coords:
        raise InputError(
            "this dataset of a mixture has lost its coordinate `species`; select species with "
            ".sel, and leave the sum over them to us"
        )
    names = np.ravel(dataset["species"].values).tolist()
    if len(set(names)) < len(names) or not set(names) <= model.species.keys():
        raise checks.refusal("the labels along species", f"among {list(model.species)}", names)
    if "species" not in dataset.dims:
        return model.species[names[0]]
    shares = {name: shares_of(model)[name] for name in names}
    species = {name: model.species[name] for name in names}
    return Mixture(species, shares if any(shares.values()) else None, _sizes=sizes_of(model))


class Axis(NamedTuple):
    """One axis of a dataset. A part of a periodic axis is not periodic."""

    name: str
    spacing: float
    is_periodic: bool


def axis_of(dataset: xr.Dataset, name: str) -> Axis:
    lower, upper = dataset.attrs[f"{name}_range"]
    centres = np.sort(dataset[name].values)
    gaps = abs(np.diff(dataset[name].values))
    if not (np.allclose(gaps, gaps[:1], rtol=1e-6, atol=0) and np.diff(centres).all()):
        raise InputError(f"statistics needs evenly spaced cells, and those along {name} are not")

    width = dataset[name].attrs.get("spacing", math.nan)  # of the run's own cells
    are_own = _are_whole((centres - lower) / width - 0.5)
    tiling = (upper - lower) / len(centres)
    fills_box = np.allclose((centres - lower) / tiling, np.arange(len(centres)) + 0.5, atol=1e-3)
    if are_own and not math.isclose(width, tiling) and np.allclose(gaps, width, 1e-6, 0):
        return Axis(name, float(width), False)
    if fills_box:  # whole, or coarsened
        is_open = name in dataset.attrs.get("open_axes", "")
        return Axis(name, tiling, not is_open and f"{name}_walls" not in dataset.attrs)
    if are_own or len(centres) == 1:
        raise InputError(
            f"statistics cannot tell how wide the cells along {name} are; select neighbouring "
            "cells of the run, without a step, or average them with .coarsen"
        )
    return Axis(name, float(gaps[0]), False)


def _are_whole(numbers: np.ndarray) -> bool:
    return bool(abs(numbers - np.rint(numbers)).max() < 1e-3)


def without_gaps(frame: xr.Dataset, names: Iterable[str] | None = None) -> xr.Dataset:
    """One frame, without the variables that were not written for it, of all or of some `names`.

    A restart may keep other fields, and a variable is then NaN in the frames that lack it.
    """
    present = [name for name in names or frame.data_vars if name in frame]
    return frame.drop_vars([name for name in present if _is_gap(frame[name])])


def _is_gap(variable: xr.DataArray) -> bool:
    """The first value spares reading all those of a variable that is there."""
    first = variable[(slice(1),) * variable.ndim]
    return bool(first.isnull().all() and variable.isnull().all())
