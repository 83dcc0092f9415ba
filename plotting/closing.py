"""The pictures that a run from the command line ends with."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from riemann_moments.backend.parallel.launch import running_alone
from riemann_moments.clawpack.controller import Controller
from riemann_moments.diagnostics.statistics import available_statistics
from riemann_moments.io.dataset import to_xarray
from riemann_moments.io.folder import Folder
from riemann_moments.io.netcdf import read_header
from riemann_moments.io.reader import dataset_of, open_run
from riemann_moments.physics.mixture import Mixture

from . import kept
from .density import plot_density
from .history import plot_landed


def last_whole_state(folder: Folder) -> xr.Dataset:
    """The last frame, or the whole state beside it if frames hold only some fields."""
    frame = kept.last_frame(open_run(folder.name))
    if "moments" in frame or not folder.latest.exists():
        return frame
    return kept.last_frame(dataset_of([read_header(folder.latest)]))


def closing_pictures(claw: Controller) -> list[Path]:
    """Draw them into the run's folder. Rank 0 of several reads planes from the last frame."""
    is_whole = claw.simulation.grid.ranks.size == 1
    if not (claw.netcdf or is_whole):
        return []
    folder = Folder(claw.outdir)
    frame = last_whole_state(folder) if claw.netcdf else to_xarray(claw.solution)
    assert frame is not None
    figures = {"density": plot_density(frame)}
    if isinstance(claw.view.model, Mixture) and (found := _statistics(claw)):
        figures["landed"] = plot_landed(found)
    if claw.closing_picture and claw.netcdf:
        figures["result"] = _own_picture(claw.closing_picture, open_run(folder.name))
    paths = [Path(claw.outdir) / f"{name}.png" for name in figures]
    for figure, path in zip(figures.values(), paths, strict=True):
        figure.savefig(path, dpi=110)
    return paths


def _statistics(claw: Controller) -> xr.Dataset | None:
    """Those of a run in which something has landed, if it kept enough to tell."""
    found = claw.history
    if found is None and claw.netcdf:
        found = available_statistics(open_run(claw.outdir))
    if found is None or not {"mass", "deposited"} <= found.data_vars.keys():
        return None
    return found if found["deposited"].any() else None


def _own_picture(draw: Callable[[xr.Dataset], Figure], run: xr.Dataset) -> Figure:
    with running_alone(threads=1):  # it may set up runs of its own, and other ranks are done
        return draw(run)
