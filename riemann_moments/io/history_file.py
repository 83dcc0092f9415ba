"""The history of a run as a text file and as a dataset.

The file's first line holds a JSON header, and its second the names of the columns. Each further
line is a state: its time, a meter's row, and the user's own numbers.
"""

import itertools
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..backend.parallel.ranks import Ranks
from ..backend.warning import warn
from ..diagnostics.meter import history_from_rows, row_length
from ..errors import InputError
from ..mesh.box import Box
from ..physics.mixture import any_model_from
from ..spelling import setting
from .attributes import stored_box
from .files import naming_errors, whole_file
from .folder import HISTORY_MARK, Folder
from .logs import append_text, line_of
from .variables import FORMAT_VERSION, TITLE


@dataclass
class HistoryTable:
    """The rows of a history, and what is needed to label them."""

    attributes: dict[str, Any]
    box: Box
    own_names: list[str]
    rows: np.ndarray

    def dataset(self) -> xr.Dataset:
        model = any_model_from(self.attributes)
        first_own = 1 + row_length(model, self.box)
        times, measured = self.rows[:, 0].copy(), self.rows[:, 1:first_own]
        data = history_from_rows(model, self.box, times, measured)
        data = data.drop_vars(self.own_names, errors="ignore")  # a parameter of the species
        for name, column in zip(self.own_names, self.rows[:, first_own:].T, strict=True):
            data[name] = xr.Variable("time", column.copy(), {"long_name": name})
        return data.assign_attrs(TITLE | self.attributes)

    def write(self, path: Path) -> None:
        header = {
            "format_version": FORMAT_VERSION,
            "attributes": self.attributes,
            "box": self.box.axes,
            "own_names": self.own_names,
        }
        with whole_file(path, Ranks()) as file:
            assert file
            file.write(f"{HISTORY_MARK}{json.dumps(header)}\n# {self._column_names()}\n".encode())
            file.write(_lines(self.rows).encode())

    def _column_names(self) -> str:
        names = ["time"]
        for name, variable in self.dataset().data_vars.items():
            labels: list[Any] = [variable[dimension].values for dimension in variable.dims[1:]]
            if "species" in variable.dims and len(labels) > 1:
                labels[0] = [f"{species}_" for species in labels[0]]
            suffixes = map("".join, itertools.product(*labels))
            names += [f"{name}_{suffix}" if suffix else str(name) for suffix in suffixes]
        return " ".join(name if name.isidentifier() else json.dumps(name) for name in names)


def _lines(rows: np.ndarray) -> str:
    return "".join(line_of(t, values) for t, *values in rows.tolist())


def append_rows(path: Path, rows: np.ndarray) -> None:
    with naming_errors(path):
        append_text(path, _lines(rows))


def read_history(path: Path) -> HistoryTable:
    try:
        # What follows the last line break is a row that a kill has cut short.
        first, _, *lines, _ = path.read_bytes().split(b"\n")
        header = json.loads(first.decode().removeprefix(HISTORY_MARK))
        version = header["format_version"]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is not the history of a run") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that this "
            "release reads; upgrade riemann_moments"
        )
    model, box = (
        any_model_from(header["attributes"]),
        stored_box(header["box"], header["attributes"]),
    )
    rows = np.empty((len(lines), 1 + row_length(model, box) + len(header["own_names"])))
    is_whole = np.array([_parse(line, row) for line, row in zip(lines, rows, strict=True)], bool)
    if not is_whole.all():
        warn(f"{path} has {np.sum(~is_whole)} damaged rows; leaving them out")
    return HistoryTable(header["attributes"], box, header["own_names"], rows[is_whole])


def _parse(line: bytes, row: np.ndarray) -> bool:
    try:
        row[:] = np.reshape([float(word) for word in line.split()], row.shape)
    except ValueError:
        return False
    return True


def open_history(outdir: str | os.PathLike[str]) -> xr.Dataset:
    """The statistics that a run with `history=` has recorded in the folder `outdir`.

    They lie along `time`: the first state, and the state after every step. `statistics` defines
    them. While the run goes on, or after a kill, they reach at least to the last frame.
    """
    folder = Folder(outdir)
    if not folder.path.is_dir():
        raise InputError(f"{folder.name} is not a folder")
    if not folder.history.exists():
        raise InputError(
            f"{folder.name} holds no history; run with {setting('history', True)}, or measure its "
            "frames with rm.statistics(rm.open_run(outdir))"
        )
    return read_history(folder.history).dataset()
