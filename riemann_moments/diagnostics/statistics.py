"""The statistics of stored states. This is also the readable twin of meter.py."""

import math
from typing import Any

import numpy as np
import scipy.fft
import xarray as xr

from .. import checks
from ..backend.warning import warn
from ..errors import InputError
from ..mesh.box import gravity_at, tilt_of
from ..physics.mixture import AnyModel, members, richest
from ..physics.model import Model, basis_of
from . import quantities
from .quantities import Integrals
from .selection import Axis, axis_of, is_of_a_run, model_in, without_gaps

ACROSS = {"deposit": "z", "side_deposit": "x"}  # the axis at whose end each gathers


def statistics(dataset: xr.Dataset) -> xr.Dataset:
    """Numbers that sum up one state, or each state along `time`.

    ⟨·⟩ is the mean over the rods, which is weighted by ρ. It is NaN in an empty box.

        mass             ∫ρ
        deposited        ∫deposit over every wall; mass + deposited is constant
        settling_speed   ⟨V (1 + a (n·g)²) + u·g⟩: along gravity, with the fluid's motion
        nn               ⟨n n⟩, along `i` and `j`
        velocity_rms     the root mean square of u, v and w over the box, along `component`
        rho_min, rho_max, rho_std
        streamer_width   the first zero of w's horizontal autocorrelation

    A mixture counts as a whole. It has the first four for each species too, as `mass_by_species`
    and so on.

    The autocorrelation is that of w less its mean along each horizontal line, summed over all
    lines; it does not wrap round a wall. For w = cos(2πx/λ) the width is λ/4. In 3D it is the mean
    of the widths along x and y, each weighted by the variance along that axis. It is NaN where w
    does not vary.

    Args:
        dataset: From `open_run` or `to_xarray`, or a part of one. Frames are read one at a time.
            If it lacks a variable, a warning names the statistics that are left out. A part has
            the sums over its own cells, and a deposit only if it touches the floor. An axis that
            is selected away, as by `.isel(y=0)`, is not integrated over.
    """
    found = available_statistics(dataset)
    lacking = _lacking(dataset)
    if lacking:
        listed = "; ".join(
            f"{name} was not kept" if needs == [name] else f"{name} needs {' and '.join(needs)}"
            for name, needs in lacking.items()
        )
        advice = "keep more with `fields`, or record them all with `history=True`"
        if (
            found.data_vars.keys() <= {"deposited", "deposited_by_species"}
            and "deposit" not in dataset
        ):
            raise InputError(f"this dataset gives no statistics: {listed}; {advice}")
        warn(f"some statistics are left out: {listed}; {advice}")
    return found


def available_statistics(dataset: xr.Dataset) -> xr.Dataset:
    """The statistics that the dataset's variables allow, without a word on the others."""
    model, axes = _model_and_axes(dataset)
    if _has_whole_nn(dataset) and "i" in dataset.coords and "j" in dataset.coords:
        dataset = dataset.sel(i=list("xyz"), j=list("xyz"))
    lacking = _lacking(dataset)
    wanted = [
        name
        for name in quantities.quantities_of(model)
        if name.removesuffix("_by_species") not in lacking
    ]
    if "time" in dataset.dims:
        frames = (dataset.isel(time=index) for index in range(dataset.sizes["time"]))
        rows = [_measure(frame, model, axes) for frame in frames]
        values = {name: np.array([row[name] for row in rows]) for name in wanted}
    else:
        row = _measure(dataset, model, axes)
        values = {name: np.array(row[name]) for name in wanted}
    time = dataset["time"].values if "time" in dataset.coords else None
    components = [name for name in "uvw" if name in dataset]
    found = quantities.as_dataset(model, len(axes), components, time, values)
    return found.assign_attrs(dataset.attrs)


def _model_and_axes(dataset: xr.Dataset) -> tuple[AnyModel, list[Axis]]:
    if not isinstance(dataset, xr.Dataset):
        raise checks.refusal("dataset", "a dataset from open_run or to_xarray", dataset)
    if not is_of_a_run(dataset):
        raise InputError(
            "the dataset's attributes name no model and box; use one from open_run or to_xarray"
        )
    model = model_in(dataset)
    ours = {"time", "x", "y", "z", "moment", "i", "j"} | (
        set() if "" in members(model) else {"species"}
    )
    if others := set(map(str, dataset.dims)) - ours:
        raise InputError(f"statistics takes one run; select one value of {', '.join(others)}")
    if 0 in dataset.sizes.values():
        raise InputError(f"the dataset is empty: its sizes are {dict(dataset.sizes)}")
    return model, [axis_of(dataset, name) for name in "xyz" if name in dataset.dims]


def _gravity(dataset: xr.Dataset) -> dict[str, float]:
    return dict(zip("xyz", gravity_at(tilt_of(dataset.attrs)), strict=True))


def _carrying(dataset: xr.Dataset) -> dict[str, float]:
    """The components of the velocity along gravity, with their weights. A column has none."""
    along = zip("uvw", _gravity(dataset).values(), strict=True)
    return {name: g for name, g in along if g and "x_range" in dataset.attrs}


def _has_whole_nn(dataset: xr.Dataset) -> bool:
    return "nn" in dataset and dataset.sizes.get("i") == dataset.sizes.get("j") == 3


def _has_first_moments(dataset: xr.Dataset, model: Model) -> bool:
    basis = basis_of(model)
    first = basis.labels[: basis.sizes[1]]
    if "moments" not in dataset or "moment" not in dataset.dims:
        return False
    return list(dataset["moment"].values[: len(first)]) == first


def _lacking(dataset: xr.Dataset) -> dict[str, list[str]]:
    """The statistics that cannot be had, with the variables that each would need."""
    model = model_in(dataset)
    held = set(map(str, dataset.data_vars)) - {"nn"}
    if _has_whole_nn(dataset) or _has_first_moments(dataset, richest(model)):
        held |= {"rho", "nn"}
    deposits = ["deposit"] * ("z_walls" in dataset.attrs)
    deposits += ["side_deposit"] * ("x_walls" in dataset.attrs and tilt_of(dataset.attrs) != 0)
    speed_depends_on_n = any(one.settling * one.anisotropy for one in members(model).values())
    needs = {name: ["rho"] for name in ("mass", "rho_min", "rho_max", "rho_std")} | {
        "deposited": deposits,
        "settling_speed": ["nn" if speed_depends_on_n else "rho", *_carrying(dataset)],
        "nn": ["nn"],
        "velocity_rms": [] if held & set("uvw") else ["u, v or w"],
        "streamer_width": ["w"],
    }
    lacking = {name: [v for v in needed if v not in held] for name, needed in needs.items()}
    return {name: variables for name, variables in lacking.items() if variables}


def _measure(frame: xr.Dataset, model: AnyModel, axes: list[Axis]) -> dict[str, Any]:
    """Of one state. What the frame's variables do not allow is NaN."""
    frame = without_gaps(frame, ["rho", "moments", "nn"])
    velocity = {name: _read(frame[name], axes) for name in "uvw" if name in frame}
    carrying = sum(g * velocity.get(name, np.nan) for name, g in _carrying(frame).items())
    gravity, volume = np.array([*_gravity(frame).values()]), math.prod(a.spacing for a in axes)
    density, integrals = np.zeros(()), []
    for name, one in members(model).items():
        own = frame.sel(species=name) if name else frame
        rho, nn = _density_and_nn(own, one, axes)
        density, deposited = density + rho, _deposited(own, one, axes)
        mass, carried = volume * rho.sum(), volume * np.sum(rho * carrying)
        integrals.append(Integrals.of(one, gravity, mass, deposited, volume * nn, carried))

    found = quantities.of_rods(model, integrals)
    found |= {"rho_min": density.min(), "rho_max": density.max(), "rho_std": density.std()}
    found["velocity_rms"] = np.sqrt([np.mean(u**2) for u in velocity.values()])
    if "w" in velocity:
        found["streamer_width"] = _streamer_width(model, velocity["w"], axes)
    return found


def _read(variable: xr.DataArray, axes: list[Axis], *leading: str) -> np.ndarray:
    names = [axis.name for axis in axes]
    return np.asarray(variable.transpose(*leading, *names, missing_dims="ignore"), float)


def _density_and_nn(
    frame: xr.Dataset, model: Model, axes: list[Axis]
) -> tuple[np.ndarray, np.ndarray]:
    """ρ in each cell, and nn summed over the cells."""
    rho, nn_sum = np.array(np.nan), np.full((3, 3), np.nan)
    if _has_first_moments(frame, model):
        weights = basis_of(model).second_moments
        moments = _read(frame["moments"].isel(moment=slice(weights.shape[-1])), axes, "moment")
        rho, nn_sum = moments[0], weights @ moments.reshape(len(moments), -1).sum(axis=1)
    elif _has_whole_nn(frame):
        nn = _read(frame["nn"], axes, "i", "j")
        rho, nn_sum = np.trace(nn), nn.reshape(3, 3, -1).sum(axis=2)
    return _read(frame["rho"], axes) if "rho" in frame else rho, nn_sum


def _deposited(frame: xr.Dataset, model: Model, axes: list[Axis]) -> float:
    """Over the walls that this part of the box touches."""
    total = 0.0
    for name, across in ACROSS.items():
        if name not in frame:
            continue
        wall = frame.attrs[f"{across}_range"][int(model.settling * _gravity(frame)[across] > 0)]
        spacing = {axis.name: axis.spacing for axis in axes}
        if across not in spacing or abs(frame[across].values - wall).min() < spacing.pop(across):
            total += math.prod(spacing.values()) * _read(frame[name], axes).sum()
    return total


def _streamer_width(model: AnyModel, w: np.ndarray, axes: list[Axis]) -> float:
    noise = quantities.noise_variance(model, float(np.mean(w**2)))
    widths, variances = [], []
    for index, axis in enumerate(axes):
        if axis.name == "z":
            continue
        lines = np.moveaxis(w, index, -1).reshape(-1, w.shape[index])
        correlation = _autocorrelation(lines, axis.is_periodic)
        variance = correlation[0] / w.size
        if variance > noise:
            # It sums to zero over all lags, so it does change its sign.
            after = int(np.argmax(correlation <= 0))
            above, below = correlation[after - 1], correlation[after]
            widths.append(axis.spacing * (after - 1 + above / (above - below)))
            variances.append(variance)
    return quantities.mean_width(widths, variances)


def _autocorrelation(lines: np.ndarray, is_periodic: bool) -> np.ndarray:
    """For each lag, the sum of w'(x) w'(x + lag) over all lines."""
    cells = lines.shape[1]
    length = cells if is_periodic else 2 * cells  # the zeros keep it from wrapping round
    spectra = scipy.fft.rfft(lines - lines.mean(axis=1, keepdims=True), length)
    power = np.sum(abs(spectra) ** 2, axis=0)
    return scipy.fft.irfft(power, length)[:cells]
