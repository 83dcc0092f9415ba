"""Opens the state that `start=` names: a folder, one of its frames, or a dataset."""

import contextlib
import dataclasses
import os
import weakref
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from ... import checks
from ...backend.parallel.ranks import Part, Ranks
from ...diagnostics.selection import without_gaps
from ...errors import InputError
from ...io import netcdf
from ...io.attributes import BOX_KEYS, stored_box
from ...io.folder import Folder, as_path
from ...io.netcdf import Header
from ...io.reader import dataset_of
from ...io.restart_files import from_latest_whole
from ...io.variables import VARIABLES
from ...mesh.box import Box
from ...physics.harmonics import FAMILIES
from .labelled import CENTRE_TOLERANCE, labels_along

WHOLE_STATE = "give the run's folder instead, whose latest state is whole"
HDF5 = b"\x89HDF"  # how such a file begins


@dataclass
class StoredState:
    """One state, whose values are read when they are needed.

    Attributes:
        order: The highest that its moments have room for.
        header: That of its file, if it was named by a path.
    """

    data: xr.Dataset
    box: Box
    t: float
    orientation: str | None
    order: int
    header: Header | None = None

    @property
    def folder(self) -> Path | None:
        return self.header.path.parent if self.header else None

    @property
    def species(self) -> list[str]:
        """The names. A single species has none."""
        return labels_along(self.data, "species") if "species" in self.data.dims else []

    def of_species(self, name: str) -> "StoredState":
        """One species, with the moments that it has. Without a name, the only one."""
        data = self.data
        if self.species:
            data = data.isel(species=self.species.index(name) if name else 0)
        order = min(self.order, int(data.coords.get("species_order", self.order)))
        return dataclasses.replace(self, data=data, order=order)

    def read(self, name: str, window: Part, count: int | None = None) -> np.ndarray:
        """The first `count` components of a variable, as [component, x, y, z]."""
        description = VARIABLES[name]
        axes = description.axes(self.box)
        chosen = dict(zip(axes, window, strict=True)) | {"moment": slice(count)}
        piece = self.data[name].isel(chosen, missing_dims="ignore").load()
        dimensions = description.leading + axes
        if set(piece.dims) != set(dimensions):
            raise checks.refusal(f"the dimensions of start's {name}", str(dimensions), piece.dims)
        values = checks.real_array(f"start's {name}", piece.transpose(*dimensions))
        return np.array(values if description.leading else values[None], float)


def open_start(start: object, ranks: Ranks) -> StoredState:
    """All ranks call this."""
    if isinstance(start, str | os.PathLike):
        path = as_path("start", start)
        with ranks.together():
            if engine := _engine_of_saved_dataset(path):
                return _saved(path, engine)
        header = _latest_whole(path, ranks)
        ranks.require_same({"the time of start, whose run goes on,": header.t})
        with ranks.together():
            return _described(dataset_of([header]), header)
    if not isinstance(start, xr.Dataset):
        allowed = "a folder, or a dataset such as rm.to_xarray(claw.solution)"
        raise InputError(f"start must be {allowed}, got a {type(start).__name__}")
    with ranks.together():
        return _described(start)


def _engine_of_saved_dataset(path: Path) -> str | None:
    """The reader for a NetCDF file that xarray wrote. None for a folder, or one of our frames."""
    if not path.is_file():
        return None
    with netcdf.opened(path) as raw:
        signature = raw.read(4)
        if signature.startswith(netcdf.NETCDF_3):
            return "scipy"
        if signature != HDF5:
            raise InputError(
                f"start must be a run's folder or a NetCDF file, and {path} is neither"
            )
        with contextlib.suppress(OSError), h5py.File(raw, "r") as file:
            return None if netcdf.RESTART in file else "h5netcdf"
    return None


def _saved(path: Path, engine: str) -> StoredState:
    """Read at once, so that the file is free again."""
    try:
        with netcdf.opened(path) as raw, xr.open_dataset(raw, engine=engine) as data:
            stored = _described(data)
            stored.data = stored.data.drop_vars(["nn", "indicator"], errors="ignore").load()
            return stored
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError) as error:
        raise InputError(f"xarray cannot read start, {path}: {error}") from None


def _latest_whole(path: Path, ranks: Ranks) -> Header:
    if path.is_file():
        return _verified(path.absolute(), ranks)
    if not path.is_dir():
        raise InputError(f"start: {path} is not a folder")

    def read(candidate: Path, damaged: list[Path]) -> Header | None:
        header = _verified(candidate, ranks)
        return header if header.is_whole else None

    return from_latest_whole(Folder(path), ranks, read)


def _verified(path: Path, ranks: Ranks) -> Header:
    """The header of a frame whose checksums are right. Each rank tests some of them.

    The file stays open while the header lives, since a run that goes on replaces its checkpoint.
    """
    with contextlib.ExitStack() as stack:
        with ranks.together():
            raw = stack.enter_context(netcdf.opened(path))
        with netcdf.damage_shared(ranks):
            header = netcdf.read_header(path, held=raw)
            rows = header.record["box"][0][2]
            share = slice(rows * ranks.rank // ranks.size, rows * (ranks.rank + 1) // ranks.size)
            with netcdf.reopen_frame(header.stamp) as file:
                netcdf.verify(file, header.box, (share, *header.box.whole[1:]), skip=())
        weakref.finalize(header, stack.pop_all().close)
    return header


def _described(data: xr.Dataset, header: Header | None = None) -> StoredState:
    if data.sizes.get("time", 1) != 1:
        raise InputError(
            f"start holds {data.sizes['time']} times; choose one, as with .isel(time=-1)"
        )
    if "time" in data.dims:
        data = data.isel(time=0)
    data = without_gaps(data)
    for name in ("moments", "time"):
        if name not in data.variables:
            raise InputError(f"start lacks {name!r}; {WHOLE_STATE}")
    t = data["time"].values
    if t.dtype.kind == "m":  # xarray may decode a time in seconds
        t = t / np.timedelta64(1, "s")
    else:
        checks.check_units("start's time", data["time"])
    names = [name for name in "xyz" if name in data.moments.dims]
    is_column = bool(data.attrs.get(BOX_KEYS["is_column"]))
    if "".join(names) not in (("z",) if is_column else ("x", "xz", "xyz")):
        raise checks.refusal("the axes of start", "x; x and z; or x, y and z", data.moments.dims)
    for name in names:
        if name in data.coords and not data.indexes[name].is_monotonic_increasing:
            data = data.sortby(name)
    box = stored_box([_axis(data, name, data.attrs) for name in names], data.attrs)
    orientation, order = _basis(labels_along(data.moments, "moment"))
    return StoredState(data, box, checks.number("start's time", t), orientation, order, header)


def _axis(data: xr.Dataset, name: str, attributes: Mapping[str, Any]) -> tuple[float, float, int]:
    """The ends and the number of cells. The coordinates count, since a user may have cut them."""
    count, ends = data.sizes[name], attributes.get(f"{name}_range")
    if name not in data.coords:
        if ends is None:
            raise InputError(f"start lacks the coordinate {name!r}")
        return ends[0], ends[1], count
    centres = checks.real_array(f"start's coordinate {name!r}", data[name])
    candidates = [] if ends is None else [ends]
    if count > 1:
        half = float(centres[-1] - centres[0]) / (count - 1) / 2
        candidates.append((float(centres[0]) - half, float(centres[-1]) + half))
    for lower, upper in candidates:
        width = (upper - lower) / count
        expected = lower + (np.arange(count) + 0.5) * width
        if abs(centres - expected).max() <= CENTRE_TOLERANCE * width:
            return lower, upper, count
    raise InputError(f"start's coordinate {name!r} must be the centres of equal cells")


def _basis(labels: list[str]) -> tuple[str | None, int]:
    if labels == ["rho"]:  # which suits either orientation
        return None, 0
    for orientation, family in FAMILIES.items():
        known = ["rho"]
        for order in range(1, family.highest_order + 1):
            known += family.labels(order)
            if labels == known:
                return orientation, order
    raise checks.refusal("the labels of start's moments", "all those up to some order", labels)
