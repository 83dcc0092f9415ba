"""The statistics of stored states. This is also the readable twin of meter.py."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.fft
import xarray as xr

from .. import checks
from ..backend.warning import warn
from ..errors import InputError
from ..physics.model import Model, basis_of, model_from
from . import quantities


class Axis(NamedTuple):
    """One axis of a dataset. A part of a periodic axis is not periodic."""

    name: str
    spacing: float
    is_periodic: bool


def statistics(dataset: xr.Dataset) -> xr.Dataset:
    """Numbers that sum up one state, or each state along `time`.

    ⟨·⟩ is the mean over the rods, which is weighted by ρ. It is NaN in an empty box.

        mass             ∫ρ
        deposited        ∫deposit; mass + deposited is constant
        settling_speed   V (1 + a ⟨nz²⟩) − ⟨w⟩: downward, with the fluid's motion
        nn               ⟨n n⟩, along `i` and `j`
        velocity_rms     the root mean square of u, v and w over the box, along `component`
        rho_min, rho_max, rho_std
        streamer_width   the first zero of w's horizontal autocorrelation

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
        if found.data_vars.keys() <= {"deposited"} and "deposit" not in dataset:
            raise InputError(f"this dataset gives no statistics: {listed}; {advice}")
        warn(f"some statistics are left out: {listed}; {advice}")
    return found


def available_statistics(dataset: xr.Dataset) -> xr.Dataset:
    """The statistics that the dataset's variables allow, without a word on the others."""
    model, axes = _model_and_axes(dataset)
    if _has_whole_nn(dataset) and "i" in dataset.coords and "j" in dataset.coords:
        dataset = dataset.sel(i=list("xyz"), j=list("xyz"))
    wanted = quantities.QUANTITIES.keys() - _lacking(dataset).keys()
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


def _model_and_axes(dataset: xr.Dataset) -> tuple[Model, list[Axis]]:
    if not isinstance(dataset, xr.Dataset):
        raise checks.refusal("dataset", "a dataset from open_run or to_xarray", dataset)
    if not {"order", "Dr", "x_range"} <= dataset.attrs.keys():
        raise InputError(
            "the dataset's attributes name no model and box; use one from open_run or to_xarray"
        )
    others = set(map(str, dataset.dims)) - {"time", "x", "y", "z", "moment", "i", "j"}
    if others:
        raise InputError(f"statistics takes one run; select one value of {', '.join(others)}")
    if 0 in dataset.sizes.values():
        raise InputError(f"the dataset is empty: its sizes are {dict(dataset.sizes)}")
    axes = [_axis(dataset, name) for name in "xyz" if name in dataset.dims]
    return model_from(dataset.attrs), axes


def _axis(dataset: xr.Dataset, name: str) -> Axis:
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


def _touches_floor(frame: xr.Dataset, model: Model, axes: list[Axis]) -> bool:
    if not axes or axes[-1].name != "z":
        return True
    floor = frame.attrs["z_range"][int(model.settling < 0)]
    return bool(abs(frame["z"].values - floor).min() < axes[-1].spacing)


def _has_whole_nn(dataset: xr.Dataset) -> bool:
    return "nn" in dataset and dataset.sizes.get("i") == dataset.sizes.get("j") == 3


def _has_first_moments(dataset: xr.Dataset) -> bool:
    basis = basis_of(model_from(dataset.attrs))
    first = basis.labels[: basis.sizes[1]]
    if "moments" not in dataset or "moment" not in dataset.dims:
        return False
    return list(dataset["moment"].values[: len(first)]) == first


def _lacking(dataset: xr.Dataset) -> dict[str, list[str]]:
    """The statistics that cannot be had, with the variables that each would need."""
    model = model_from(dataset.attrs)
    held = set(map(str, dataset.data_vars)) - {"nn"}
    if _has_whole_nn(dataset) or _has_first_moments(dataset):
        held |= {"rho", "nn"}
    if "z_walls" not in dataset.attrs:
        held.add("deposit")  # there is none
    speed_depends_on_n = model.settling * model.anisotropy != 0
    needs = {name: ["rho"] for name in ("mass", "rho_min", "rho_max", "rho_std")} | {
        "deposited": ["deposit"],
        "settling_speed": ["nn" if speed_depends_on_n else "rho", "w"],
        "nn": ["nn"],
        "velocity_rms": [] if held & set("uvw") else ["u, v or w"],
        "streamer_width": ["w"],
    }
    lacking = {name: [v for v in needed if v not in held] for name, needed in needs.items()}
    return {name: variables for name, variables in lacking.items() if variables}


def _measure(frame: xr.Dataset, model: Model, axes: list[Axis]) -> dict[str, float | np.ndarray]:
    """Of one state. What the frame's variables do not allow is NaN."""
    names = [axis.name for axis in axes]
    frame = without_gaps(frame, ["rho", "moments", "nn"])

    def read(variable: xr.DataArray, *leading: str) -> np.ndarray:
        return np.asarray(variable.transpose(*leading, *names, missing_dims="ignore"), float)

    cell_volume = math.prod(axis.spacing for axis in axes)
    cell_floor = math.prod(axis.spacing for axis in axes if axis.name != "z")
    velocity = {name: read(frame[name]) for name in "uvw" if name in frame}
    has_deposit = "deposit" in frame and _touches_floor(frame, model, axes)
    deposited = cell_floor * read(frame["deposit"]).sum() if has_deposit else 0.0
    found: dict[str, float | np.ndarray] = dict.fromkeys(quantities.QUANTITIES, math.nan)
    found |= {"deposited": deposited, "nn": np.full((3, 3), np.nan)}
    found["velocity_rms"] = np.sqrt([np.mean(u**2) for u in velocity.values()])
    if "w" in velocity:
        found["streamer_width"] = _streamer_width(model, velocity["w"], axes)

    rho = read(frame["rho"]) if "rho" in frame else None
    nn_sum = np.full((3, 3), np.nan)
    if _has_first_moments(frame):
        weights = basis_of(model).second_moments
        moments = read(frame["moments"].isel(moment=slice(weights.shape[-1])), "moment")
        nn_sum = weights @ moments.reshape(len(moments), -1).sum(axis=1)
        rho = moments[0] if rho is None else rho
    elif _has_whole_nn(frame):
        nn = read(frame["nn"], "i", "j")
        nn_sum = nn.reshape(3, 3, -1).sum(axis=2)
        rho = np.trace(nn) if rho is None else rho
    if rho is None:
        return found

    mass = cell_volume * rho.sum()
    weight = cell_volume * quantities.per_rod(mass, np.nan_to_num(deposited))
    found |= {"mass": mass, "nn": weight * nn_sum}
    found |= {"rho_min": rho.min(), "rho_max": rho.max(), "rho_std": rho.std()}
    if "w" in velocity:
        fluid_speed = weight * np.sum(rho * velocity["w"])
        nn = weight * nn_sum if model.settling * model.anisotropy else np.zeros((3, 3))
        found["settling_speed"] = quantities.settling_speed(model, nn, fluid_speed)
    return found


def _streamer_width(model: Model, w: np.ndarray, axes: list[Axis]) -> float:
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
