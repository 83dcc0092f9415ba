"""One NetCDF file for each frame. docs/output.md describes the format."""

import contextlib
import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from ..checks import plain
from ..errors import InputError
from ..grid.team import Part, Team, lengths
from ..model.parameters import basis_of
from .files import whole_file
from .snapshot import Snapshot, slabs

FORMAT_VERSION = 1
RESTART = "restart"


class DamagedFrame(InputError):
    pass


@dataclass
class Stored:
    """An array whose last axes are divided among the ranks."""

    dimensions: tuple[str, ...]
    local: np.ndarray
    part: Part
    whole: tuple[int, ...]


def write_frame(
    path: Path,
    snapshot: Snapshot,
    derived: dict[str, np.ndarray],
    restart: dict[str, Stored],
    record: dict[str, Any],
) -> None:
    grid, box = snapshot.grid, snapshot.grid.box
    arrays = {"moments": Stored(("moment", *box.names), snapshot.moments, grid.part, box.cells)}
    for name, values in ({"rho": snapshot.moments[0]} | derived).items():
        arrays[name] = Stored(box.names, values, grid.part, box.cells)

    with whole_file(path, grid.team, durable=True) as file, contextlib.ExitStack() as stack:
        root = group = None
        if file:
            root = stack.enter_context(h5netcdf.File(file, "w"))
            _describe(root, snapshot)
            group = root.create_group(RESTART)
            group.attrs["record"] = json.dumps(record, default=plain)
        for parent, contents in ((root, arrays), (group, restart)):
            for name, stored in contents.items():
                _write(parent, name, stored, grid.team)


def _describe(root: Any, snapshot: Snapshot) -> None:
    box, labels = snapshot.grid.box, basis_of(snapshot.model).labels
    root.attrs.update(snapshot.attributes | {"format_version": FORMAT_VERSION})
    root.dimensions = dict(zip(("moment", *box.names), (len(labels), *box.cells), strict=True))
    root.create_variable("moment", ("moment",), h5py.string_dtype())[:] = np.array(labels, object)
    for name, centres in zip(box.names, box.centres(), strict=True):
        root.create_variable(name, (name,), data=centres)
    for name, value in ({"time": float(snapshot.t)} | snapshot.scalars).items():
        root.create_variable(name, (), data=value)


def _write(parent: Any, name: str, stored: Stored, team: Team) -> None:
    leading = stored.local.shape[: -len(stored.part)]
    windows = list(slabs(stored.whole, 0, stored.local.itemsize))
    if parent is not None:
        for dimension, size in zip(stored.dimensions, leading + stored.whole, strict=True):
            if dimension not in parent.dimensions:
                parent.dimensions[dimension] = size
        chunks = (1,) * len(leading) + lengths(windows[0])
        target = parent.create_variable(
            name, stored.dimensions, stored.local.dtype, chunks=chunks, fletcher32=True
        )
    for index in np.ndindex(leading):
        for window in windows:
            piece = team.assemble(stored.local[index], stored.part, window)
            if piece is not None:
                target[index + window] = piece


@contextlib.contextmanager
def open_frame(path: Path) -> Iterator[h5py.File]:
    """A frame to read. Any failure to read it, or a wrong checksum, is a DamagedFrame."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            version = int(np.squeeze(file.attrs["format_version"]))
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, newer than the {FORMAT_VERSION} that "
                    "this release reads; upgrade riemann_moments"
                )
            yield file
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"cannot read {path}: permission denied") from error
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise DamagedFrame(f"{path} is damaged ({str(error).splitlines()[0]})") from error


@dataclass
class Header:
    path: Path
    t: float
    attributes: dict[str, Any]
    record: dict[str, Any]
    variables: dict[str, np.dtype]


def read_header(path: Path) -> Header:
    with open_frame(path) as file:
        attributes = {
            name: np.squeeze(value).tolist() for name, value in file.attrs.items() if name[0] != "_"
        }
        variables = {name: item.dtype for name, item in file.items() if name != RESTART}
        record = json.loads(file[RESTART].attrs["record"])
        return Header(path, float(file["time"][()]), attributes, record, variables)


def read_into(file: h5py.File, name: str, stored: Stored) -> None:
    """Read this rank's part, a little at a time."""
    leading = stored.local.shape[: -len(stored.part)]
    for index in np.ndindex(leading):
        stored.local[index] = file[name][index + stored.part]


def verify(file: h5py.File, part: Part, skip: Collection[str]) -> None:
    """Read the other fields of a frame, which tests their checksums."""
    for name, item in file.items():
        if name not in skip and getattr(item, "fletcher32", False):
            for index in np.ndindex(item.shape[: -len(part)]):
                item[index + part]
