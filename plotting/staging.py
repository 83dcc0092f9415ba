"""Gives visclaw a folder of nothing but frames that it can draw."""

from pathlib import Path

import xarray as xr

from riemann_moments.grid.grid import Grid
from riemann_moments.model.parameters import model_from
from riemann_moments.output import clawframes
from riemann_moments.output.dataset import box_of
from riemann_moments.output.folder import CLAWPACK, Folder

from .summaries import densest_cell, last_frame


def link_frames(folder: Folder, stage: Path) -> None:
    """Stray names would crash visclaw, and it would unpickle a fort.pkl file."""
    for _, path in folder.numbered(CLAWPACK):
        (stage / path.name).symlink_to(path)


def write_frames(run: xr.Dataset, numbers: list[int], stage: Path) -> None:
    """A 3D run is cut along x and z, through the densest cell of its last frame."""
    if "y" in run.dims:
        run = run.isel(y=densest_cell(last_frame(run))["y"])
    grid, model = Grid(box_of(run)), model_from(run.attrs)
    for index, number in enumerate(numbers):
        frame = run.isel(time=index)
        names = (*grid.box.velocity_names, "order", "indicator")
        moments = frame.moments.values
        aux = clawframes.aux_fields(model, moments, {name: frame[name].values for name in names})
        clawframes.write_frame(stage, number, grid, float(frame.time), list(moments), aux, "binary")
