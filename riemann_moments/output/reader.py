"""A whole run as one lazy dataset."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..errors import InputError
from ..grid.box import Box
from ..model.parameters import Model, basis_of, model_from
from .dataset import DESCRIPTIONS, LEADING, coordinates, variable
from .folder import Folder
from .netcdf import DamagedFrame, Header, open_frame, read_header
from .snapshot import second_moments

Read = Callable[[Any, tuple], np.ndarray]


class Frames(BackendArray):
    """One variable of all frames. A file is open only while it is read."""

    def __init__(self, paths: list[Path], shape: tuple[int, ...], dtype: Any, read: Read) -> None:
        self.paths, self.read = paths, read
        self.shape, self.dtype = (len(paths), *shape), np.dtype(dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._load)

    def _load(self, key: tuple) -> np.ndarray:
        result = np.empty(np.broadcast_to(0, self.shape)[key].shape, self.dtype)
        several = isinstance(key[0], slice)
        for n, path in enumerate(self.paths[key[0]] if several else [self.paths[key[0]]]):
            with open_frame(path) as file:
                result[n if several else ...] = self.read(file, key[1:])
        return result


def whole_headers(folder: Folder) -> list[Header]:
    """The states that open, in order of time. Damaged ones are reported and left out."""
    headers: list[Header] = []
    for path in folder.states():
        try:
            header = read_header(path)
        except DamagedFrame as error:
            warnings.warn(f"{error}; leaving it out", stacklevel=3)
            continue
        if path != folder.checkpoint or not headers or header.t > headers[-1].t:
            headers.append(header)
    if not headers:
        raise InputError(f"{folder.name} holds no whole frame")
    return headers


def _reader(model: Model, name: str) -> Read:
    if name != "nn":
        return lambda file, key: file[name][key]
    first = slice(basis_of(model).sizes[1])
    return lambda file, key: second_moments(model, file["moments"][first, *key[2:]])[key[:2]]


def open_run(outdir: Any) -> xr.Dataset:
    """All frames of a run along the dimension `time`. Values are read when they are used."""
    return dataset_of(whole_headers(Folder(outdir)))


def dataset_of(headers: list[Header]) -> xr.Dataset:
    last, paths = headers[-1], [header.path for header in headers]
    model, box = model_from(last.attributes), Box.from_axes(last.record["box"])
    for header in headers:
        if (model_from(header.attributes), header.record["box"]) != (model, last.record["box"]):
            raise InputError(f"{header.path} and {last.path} belong to different runs")
    coords = coordinates(model, box) | {"time": [header.t for header in headers]}
    variables = {}
    for name in DESCRIPTIONS:
        if name in last.variables or name == "nn":
            space = () if name.startswith("error_bound") else box.names
            dimensions = LEADING.get(name, ()) + space
            shape = tuple(len(coords[dimension]) for dimension in dimensions)
            frames = Frames(paths, shape, last.variables.get(name, float), _reader(model, name))
            variables[name] = variable(
                name, ("time", *dimensions), indexing.LazilyIndexedArray(frames)
            )
    return xr.Dataset(variables, coords, last.attributes)
