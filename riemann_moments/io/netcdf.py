"""One NetCDF file for each frame. docs/output.md describes the format."""

import contextlib
import functools
import io
import json
import os
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import h5netcdf
import h5py
import numpy as np

from ..backend.parallel.ranks import Part, Ranks, lengths, slabs
from ..checks import plain
from ..diagnostics.species_axis import species_coordinates
from ..errors import InputError
from ..mesh.box import Box
from ..mesh.grid import Grid
from ..mesh.restartable import SavedArray
from ..physics.mixture import AnyModel, any_model_from
from .attributes import stored_box
from .files import PatientFile
from .snapshot import Snapshot
from .variables import FORMAT_VERSION, TITLE, VARIABLES, attributes_of, centres_of, labels_of

RESTART = "restart"
COMPRESSED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}  # with a checksum
NETCDF_3 = b"CDF"  # how such a file begins


class DamagedFrame(InputError):
    """A frame that cannot be read, or whose checksums are wrong."""


@dataclass
class Stored:
    """An array of a frame, whose last axes are divided among the ranks.

    `local` holds `part` of those axes, whose lengths are `whole`. A scalar has no such axes.
    """

    dimensions: tuple[str, ...]
    local: np.ndarray
    part: Part
    whole: tuple[int, ...]

    @property
    def leading(self) -> tuple[int, ...]:
        return self.local.shape[: self.local.ndim - len(self.part)]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.leading + self.whole

    @property
    def windows(self) -> list[Part]:
        """The pieces in which one component is gathered and written."""
        return list(slabs(self.whole, 0, self.local.itemsize)) if self.whole else [()]

    @property
    def chunk(self) -> tuple[int, ...]:
        return (1,) * len(self.leading) + lengths(self.windows[0])


class Slot(NamedTuple):
    """The room for one array in an empty frame. `path` may name a group, as in restart/velocity."""

    path: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunk: tuple[int, ...]
    dtype: np.dtype


def write_frame(
    file: PatientFile | None,
    snapshot: Snapshot,
    names: Collection[str],
    restart: dict[str, SavedArray],
    record: dict[str, Any],
    compress: bool = False,
    single: bool = False,
) -> None:
    """All ranks call this, and rank 0 with a file. `single` is the precision of the fields."""
    grid, fields = snapshot.grid, snapshot.fields(names)
    if single:
        fields = {n: a.astype(np.float32) if a.dtype == float else a for n, a in fields.items()}
    local = fields | snapshot.scalars
    arrays = {n: stored_variable(n, values, snapshot.model, grid) for n, values in local.items()}
    arrays |= {f"{RESTART}/{name}": Stored(*array) for name, array in restart.items()}

    with contextlib.ExitStack() as stack:
        root = None
        if file:
            slots = tuple(
                Slot(path, stored.dimensions, stored.shape, stored.chunk, stored.local.dtype)
                for path, stored in arrays.items()
            )
            attributes = json.dumps(snapshot.attributes)
            file.write(_empty_frame(snapshot.model, grid.box, attributes, slots, compress))
            root = None if file.error else stack.enter_context(h5py.File(file, "r+"))
        if root:
            root[RESTART].attrs["record"] = json.dumps(record, default=plain)
            root["time"][()] = float(snapshot.t)
        for name, stored in arrays.items():
            _write(root[name] if root else None, stored, grid.ranks)


def stored_variable(name: str, local: Any, model: AnyModel, grid: Grid) -> Stored:
    """This rank's part of one of the VARIABLES, to write or to read into."""
    description, box = VARIABLES[name], grid.box
    part, cells = (description.along_axes(box, values) for values in (grid.part, box.cells))
    return Stored(description.dimensions(model, box), np.asarray(local), part, cells)


@functools.lru_cache(maxsize=4)
def _empty_frame(
    model: AnyModel, box: Box, attributes: str, slots: tuple[Slot, ...], compress: bool
) -> bytes:
    """A file without its values. Making one takes longer than filling it, so a run reuses it."""
    memory = io.BytesIO()
    with h5netcdf.File(memory, "w") as root:
        root.attrs.update(TITLE | json.loads(attributes) | {"format_version": FORMAT_VERSION})
        _add_coordinates(root, model, box, {d for slot in slots for d in slot.dimensions})
        groups = {"": root, RESTART: root.create_group(RESTART)}
        for slot in slots:
            group_name, _, name = slot.path.rpartition("/")
            group = groups[group_name]
            for dimension, size in zip(slot.dimensions, slot.shape, strict=True):
                if dimension not in group.dimensions:
                    group.dimensions[dimension] = size
            filters = COMPRESSED if compress else {"fletcher32": True}
            checked = {"chunks": slot.chunk} | filters if slot.chunk else {}
            variable = group.create_variable(name, slot.dimensions, slot.dtype, **checked)
            if group is root:
                # This makes the time and the species' parameters coordinates for xarray.
                others = list(species_coordinates(model))[1:] * ("species" in slot.dimensions)
                coordinates = {"coordinates": " ".join(["time", *others])}
                variable.attrs.update(attributes_of(name, model) | coordinates)
    return memory.getvalue()


def _add_coordinates(root: h5netcdf.File, model: AnyModel, box: Box, used: set[str]) -> None:
    for name, labels in labels_of(model).items():
        if name in used:
            root.dimensions[name] = len(labels)
            root.create_variable(name, (name,), h5py.string_dtype())[:] = np.array(labels, object)
    for name, cells in zip(box.names, box.cells, strict=True):
        root.dimensions[name] = cells
    for name, (centres, attributes) in centres_of(model, box).items():
        root.create_variable(name, (name,), data=centres).attrs.update(attributes)
    root.create_variable("time", (), float)
    for name, variable in root.variables.items():
        variable.attrs.update(attributes_of(name, model))
    for name, (dimension, values, attributes) in species_coordinates(model).items():
        if name == dimension:
            root.dimensions[name] = len(values)
        kind = h5py.string_dtype() if values.dtype.kind == "U" else values.dtype
        variable = root.create_variable(name, (dimension,), kind)
        variable[:] = values.astype(kind)
        variable.attrs.update(attributes)


def _write(target: h5py.Dataset | None, stored: Stored, ranks: Ranks) -> None:
    for index in np.ndindex(stored.leading):
        for window in stored.windows:
            local = stored.local[index]
            piece = ranks.assemble(local, stored.part, window) if window else local
            if target is not None:
                target[index + window] = piece


@contextlib.contextmanager
def damage_shared(ranks: Ranks) -> Iterator[None]:
    """If any rank finds its part of a frame damaged, raise DamagedFrame on all."""
    damage = None
    try:
        yield
    except DamagedFrame as error:
        damage = str(error)
    for message in filter(None, ranks.allgather(damage)):
        raise DamagedFrame(message)


class RemovedFrame(InputError):
    """A file that is gone, as a checkpoint is once the run beside us has gone on."""


def opened(path: Path) -> BinaryIO:
    """HDF5 reads through this, and so meets nobody's locks, which many clusters also lack."""
    try:
        return path.open("rb")
    except OSError as error:
        kind = RemovedFrame if isinstance(error, FileNotFoundError) else InputError
        raise kind(f"cannot read {path}: {str(error.strerror).lower()}") from error


@contextlib.contextmanager
def open_frame(path: Path, held: BinaryIO | None = None) -> Iterator[h5py.File]:
    """A frame to read. A wrong checksum, or any failure to make sense of it, is a DamagedFrame.

    `held` is the file, if it is open already. It stays readable when a run replaces it.
    """
    with contextlib.nullcontext(held) if held else opened(path) as raw:
        foreign = DamagedFrame(f"{path} is no frame of a run, or was rewritten by another program")
        raw.seek(0)
        if raw.read(len(NETCDF_3)) == NETCDF_3:
            raise foreign
        try:
            with h5py.File(raw, "r") as file:
                if RESTART not in file:
                    raise foreign
                version = int(np.squeeze(file.attrs["format_version"]))
                if version > FORMAT_VERSION:
                    raise InputError(
                        f"{path} has format version {version}, newer than the {FORMAT_VERSION} "
                        "that this release reads; upgrade riemann_moments"
                    )
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, RuntimeError, OverflowError) as error:
            raise DamagedFrame(
                f"{path} is damaged ({(str(error) or repr(error)).splitlines()[0]})"
            ) from error


class Stamp(NamedTuple):
    """What tells a frame from another that has since taken its name."""

    path: Path
    size: int
    modified: int  # in nanoseconds
    record_checksum: int  # for file systems whose clocks are coarse
    held: BinaryIO | None = None

    @classmethod
    def of(cls, path: Path, raw: BinaryIO, file: h5py.File) -> "Stamp":
        status = os.fstat(raw.fileno())
        record = file[RESTART].attrs["record"]
        return cls(path, status.st_size, status.st_mtime_ns, zlib.crc32(record.encode()))


@contextlib.contextmanager
def reopen_frame(stamp: Stamp) -> Iterator[h5py.File]:
    """A frame whose header was read before, if it is still the same frame."""
    if stamp.held:
        with open_frame(stamp.path, stamp.held) as file:
            yield file
        return
    advice = "since it was opened; call open_run again, with .load() to keep the values"
    if not stamp.path.exists():
        raise InputError(f"{stamp.path} has been removed {advice}")
    with opened(stamp.path) as raw, open_frame(stamp.path, raw) as file:
        if Stamp.of(stamp.path, raw, file) != stamp:
            raise InputError(f"{stamp.path} has been overwritten {advice}")
        yield file


@dataclass
class Header:
    """All of a frame but its arrays: the model's attributes, and the record for a restart."""

    path: Path
    t: float
    attributes: dict[str, Any]
    record: dict[str, Any]
    variables: dict[str, np.dtype]
    stamp: Stamp

    @property
    def is_whole(self) -> bool:
        """Whether a run can go on from it. A frame of chosen fields is not whole."""
        return "memory" in self.record

    @property
    def model(self) -> AnyModel:
        return any_model_from(self.attributes)

    @property
    def box(self) -> Box:
        return stored_box(self.record["box"], self.attributes)


def read_header(path: Path, held: BinaryIO | None = None) -> Header:
    with (
        contextlib.nullcontext(held) if held else opened(path) as raw,
        open_frame(path, raw) as file,
    ):
        attributes = {
            name: np.squeeze(value).tolist() for name, value in file.attrs.items() if name[0] != "_"
        }
        variables = {name: item.dtype for name, item in file.items() if name != RESTART}
        record = json.loads(file[RESTART].attrs["record"])
        t = float(file["time"][()])
        stamp = Stamp.of(path, raw, file)._replace(held=held)
        return Header(path, t, attributes, record, variables, stamp)


def read_into(file: h5py.File, name: str, stored: Stored) -> None:
    """Read this rank's part, a little at a time. A stored load may begin with rows of zeros."""
    for index in np.ndindex(stored.leading):
        from_end = tuple(i - n for i, n in zip(index, stored.leading, strict=True))
        stored.local[index] = file[name][from_end + stored.part]


def verify(file: h5py.File, box: Box, part: Part, skip: Collection[str]) -> None:
    """Read a part of the other fields of a frame, which tests their checksums."""
    for name, description in VARIABLES.items():
        if name in file and name not in skip:
            item, window = file[name], description.along_axes(box, part)
            for index in np.ndindex(item.shape[: item.ndim - len(window)]):
                item[index + window]
