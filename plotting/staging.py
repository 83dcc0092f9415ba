"""Gives visclaw a folder of nothing but frames that it can draw, and a note on the run."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from riemann_moments.io import clawframes
from riemann_moments.io.attributes import BOX_KEYS
from riemann_moments.io.dataset import box_of
from riemann_moments.io.folder import CLAWPACK, NETCDF, Folder
from riemann_moments.io.reader import open_run
from riemann_moments.mesh.grid import Grid
from riemann_moments.physics.mixture import any_model_from, members

from . import kept
from .density import plane_name

NOTE = "staged_run.json"  # what Clawpack's frames cannot hold
NOTED = ("units", "x_walls", "z_walls", *BOX_KEYS.values())


def link_frames(folder: Folder, stage: Path) -> None:
    """Stray names would crash visclaw, and it would unpickle a fort.pkl file."""
    for _, path in folder.numbered(CLAWPACK):
        (stage / path.name).symlink_to(path)


def write_frames(run: xr.Dataset, numbers: list[int], stage: Path) -> None:
    """Of a run on a line or a plane. Rows of fields that were not kept hold NaN."""
    note = {name: run.attrs[name] for name in NOTED if name in run.attrs}
    (stage / NOTE).write_text(json.dumps(note | {"plane": plane_name(run)}))
    grid = Grid(box_of(run))
    absent = np.full(grid.shape, np.nan)
    sizes = [model.size for model in members(any_model_from(run.attrs)).values()]
    whole = ["rho"] if "species" in run.dims else []

    def row(frame: xr.Dataset, name: str) -> np.ndarray:
        field = kept.field_of(frame, name)
        return absent if field is None else field.values

    for index, number in enumerate(numbers):
        frame = kept.last_frame(run.isel(time=index))
        q = [row(frame, "rho")]
        if "moments" in frame:
            each = frame["moments"].values.reshape(len(sizes), -1, *grid.shape)
            q = [moment for own, size in zip(each, sizes, strict=True) for moment in own[:size]]
        aux = [
            row(frame, name) for name in (*grid.box.velocity_names, *whole, "order", "indicator")
        ]
        alignment = kept.alignment(frame, "x", "z")
        aux += [absent, absent] if alignment is None else list(alignment)
        clawframes.write_frame(stage, number, grid, float(frame.time), q, aux, "binary")


def attributes_in(outdir: Path) -> dict[str, Any]:
    """The units and walls of the run whose Clawpack frames a folder holds, where it tells them."""
    if (outdir / NOTE).is_file():
        return json.loads((outdir / NOTE).read_text())
    return dict(open_run(outdir).attrs) if Folder(outdir).numbered(NETCDF) else {}
