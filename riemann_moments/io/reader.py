"""A whole run as one lazy dataset."""

import os

import h5py
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..backend.warning import warn
from ..errors import InputError
from ..physics.mixture import AnyModel, Mixture, any_physics_of, richest
from ..physics.model import basis_of
from .dataset import coordinates
from .folder import CHECKPOINT, Folder
from .netcdf import DamagedFrame, Header, RemovedFrame, Stamp, read_header, reopen_frame
from .snapshot import second_moments
from .variables import TITLE, VARIABLES, attributes_of


class LazyVariable(BackendArray):
    """One variable of all frames. A file is open only while it is read, so this can be pickled."""

    def __init__(
        self,
        name: str,
        model: AnyModel,
        stamps: list[Stamp],
        shape: tuple[int, ...],
        dtype: np.dtype,
    ) -> None:
        self.name, self.model, self.stamps = name, model, stamps
        self.shape, self.dtype = (len(stamps), *shape), dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._load)

    def _load(self, key: tuple) -> np.ndarray:
        times, within = key[0], key[1:]
        if not isinstance(times, slice):
            return self._read(self.stamps[times], within)
        shape = np.broadcast_to(0, self.shape)[key].shape
        result = np.empty(shape, self.dtype)
        for index, stamp in enumerate(self.stamps[times]):
            result[index] = self._read(stamp, within)
        return result

    def _read(self, stamp: Stamp, key: tuple) -> np.ndarray:
        with reopen_frame(stamp) as file:
            if self.name in file:
                values = file[self.name][key]
            elif self.name == "nn" and "moments" in file:
                values = self._second_moments(file, key)
            else:
                values = np.full(np.broadcast_to(0, self.shape[1:])[key].shape, np.nan)
        return np.asarray(values, self.dtype)

    def _second_moments(self, file: h5py.File, key: tuple) -> np.ndarray:
        first_order = slice(basis_of(richest(self.model)).sizes[1])

        def of_one(index: tuple[int, ...], key: tuple) -> np.ndarray:
            components, cells = key[:2], key[2:]
            moments = file["moments"][*index, first_order, *cells]
            return second_moments(self.model, moments)[components]

        if not isinstance(self.model, Mixture):
            return of_one((), key)
        chosen = np.arange(len(self.model.species))[key[0]]
        found = [of_one((index,), key[1:]) for index in np.ravel(chosen)]
        return np.reshape(found, np.broadcast_to(0, self.shape[1:])[key].shape)


def whole_headers(folder: Folder) -> list[Header]:
    """The states that open, in order of time. Damaged ones are reported and left out."""
    headers: list[Header] = []
    for path in folder.states():
        try:
            header = read_header(path)
        except DamagedFrame as error:
            warn(f"{error}; leaving it out")
            continue
        except RemovedFrame:
            continue
        if path != folder.checkpoint or not headers or header.t > headers[-1].t:
            headers.append(header)
    if not headers:
        raise InputError(f"{folder.name} holds no whole frame")
    return headers


def open_run(outdir: str | os.PathLike[str]) -> xr.Dataset:
    """All frames in the folder `outdir`, along the dimension `time`.

    Values are read when they are used. If the frames have been overwritten by then, that raises
    InputError; `.load()` reads everything at once. The dataset can be pickled. Where a restart has
    changed `fields`, a variable is NaN in the frames that lack it.
    """
    return dataset_of(whole_headers(Folder(outdir)))


def dataset_of(headers: list[Header]) -> xr.Dataset:
    last = headers[-1]
    model, box = last.model, last.box
    for header in headers:
        if (any_physics_of(header.model), header.box) != (any_physics_of(model), box):
            raise InputError(f"{header.path} and {last.path} belong to different runs")
    coords = coordinates(model, box, [header.t for header in headers])
    stamps = [header.stamp for header in headers]
    # The checkpoint of a stopped run holds all fields, whichever the run keeps.
    frames = [header for header in headers if header.path.name != CHECKPOINT] or headers
    variables = {}
    for name, description in VARIABLES.items():
        if any(_type_in(header, name) for header in frames):
            dimensions = description.dimensions(model, box)
            shape = tuple(coords[dimension].size for dimension in dimensions)
            dtype = np.result_type(*(_type_in(header, name) or np.float32 for header in frames))
            lazy = indexing.LazilyIndexedArray(LazyVariable(name, model, stamps, shape, dtype))
            variables[name] = xr.Variable(("time", *dimensions), lazy, attributes_of(name, model))
    return xr.Dataset(variables, coords, TITLE | last.attributes)


def _type_in(header: Header, name: str) -> type | None:
    """None if the frame cannot give that variable."""
    if name in header.variables:
        return header.variables[name].type
    return np.float64 if name == "nn" and "moments" in header.variables else None
