"""The commands that compare many runs."""

import functools
import re
from typing import TYPE_CHECKING, Any

import click

from .. import checks
from ..backend.parallel.launch import running_alone
from ..backend.warning import warn
from ..errors import InputError
from ..io.folder import as_path
from .arguments import (
    as_pairs,
    chosen_settings,
    require_one_rank,
    say,
    settings_argument,
)


@click.command()
@click.argument("case")
@settings_argument
def convergence(case: str, settings: tuple[str, ...]) -> None:
    """Measure the errors on several grids, or at several orders N.

    \b
    cells=128,256,512  against an extrapolation from the last grid and one twice as fine
    cells=16x32,32x64  the same, with a count for each axis
    order=1,2,4        against an order half as high again as the last

    The table and its plot go to outdir (default _output). Other keys are as for run.
    """
    from ..analysis.convergence import study_grids, study_orders
    from ..clawpack.setrun.settings import named
    from ..io.folder import Folder
    from ..plotting.convergence import plot_grid_errors, plot_order_errors

    pairs = as_pairs(settings)
    varied = "order" if len(_entries(pairs, "order")) > 1 else "cells"
    if varied == "order" and len(_entries(pairs, "cells")) > 1:
        raise InputError("cells and order are both lists; vary one of them at a time")
    values = [named([(varied, text)])[varied] for text in _entries(pairs, varied)]
    overrides = named(pair for pair in pairs if pair[0].lower() != varied)
    for name in ("fields", "history"):
        if overrides.get(name):
            warn(f"{name} has no effect: convergence stores no run")
    outdir = overrides.pop("outdir", "_output")
    folder = None if outdir is None else Folder(outdir)
    if folder:
        folder.check_writable()

    # Under MPI, only the first rank gets the study.
    if varied == "order":
        if not (by_order := study_orders(case, values, overrides)):
            return
        table = printed = by_order.table()
        draw = functools.partial(
            plot_order_errors, by_order.orders, by_order.errors, by_order.reference
        )
    else:
        if not (by_grid := study_grids(case, values, overrides)):
            return
        table = by_grid.table()
        printed = f"{table}\n{by_grid.notes()}"
        draw = functools.partial(plot_grid_errors, [n[0] for n in by_grid.cells], by_grid.errors)
    say(printed)
    if folder:
        (folder.made() / "convergence.txt").write_text(table + "\n")
        draw().savefig(picture := folder.name / "convergence.png")
        say(f"plot: {picture}")


def _entries(pairs: list[tuple[str, str]], key: str) -> list[str]:
    """The items of the lists that were given for a key."""
    lists = [text for name, text in pairs if name.lower() == key]
    return [text for text in ",".join(lists).split(",") if text]


@click.command()
@click.argument("outdir")
@click.option("--quick", is_flag=True, help="Use coarse grids, and finish in seconds.")
@settings_argument
def paper(outdir: str, quick: bool, settings: tuple[str, ...]) -> None:
    """Recompute the paper's tables and figures, as one HTML page. KEY is quick."""
    from ..io.folder import Folder
    from .paper.page import write_page

    require_one_rank("paper")
    chosen = chosen_settings(settings, ["quick"])
    quick = checks.flag("quick", chosen.get("quick", False)) or quick
    say(f"page: {write_page(Folder(outdir).made(), quick)}")


if TYPE_CHECKING:
    import xarray as xr

    from ..clawpack.controller import Controller

MOVING_WALL = re.compile(r"MovingWall\(.*?\)", re.IGNORECASE)
NEVER_AXES = {"fields", "output_times", "moments", "velocity", "outdir"}  # their commas are theirs
DATASET = "sweep.nc"


@click.command()
@click.argument("case")
@settings_argument
def sweep(case: str, settings: tuple[str, ...]) -> None:
    """Run a case for each combination of values, on all cores.

    \b
    Keys are as for run, and one with several values is an axis:
      sweep tank cells=32x96,48x144,64x192 seed=1,2,3 outdir=study

    It prints the mean settling speed, with its error bar from `cells` and `seed`. The histories go
    to OUTDIR/sweep.nc (default _output). Run again, it computes only what is missing or changed.
    """
    from ..analysis.sweeps.axes import Axes
    from ..analysis.sweeps.sweep import run_sweep

    require_one_rank("sweep")
    fixed, varied = _fixed_and_varied(as_pairs(settings))
    outdir, progress = fixed.pop("outdir", "_output"), fixed.pop("progress", None)
    progress = progress is None or checks.flag("progress", progress)
    if checks.flag("overwrite", fixed.pop("overwrite", False)):
        warn("overwrite has no effect: a sweep runs what has changed, and keeps the rest")
    if not fixed.pop("history", True):
        warn("history=false has no effect: a sweep's results are its histories")

    controller, axes = functools.partial(_controller, case, fixed), Axes(varied)
    with running_alone(threads=1):  # so that a fault of all cases is told once, and at once
        controller(**axes.points[0])
    runs = run_sweep(controller, axes, outdir, progress=progress)
    say(_speeds(runs))
    if outdir is not None:
        path = as_path("outdir", outdir) / DATASET
        _save(runs, path)
        say(f"histories: {path}")


def _fixed_and_varied(pairs: list[tuple[str, str]]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    from ..clawpack.setrun.settings import named

    def is_axis(key: str, text: str) -> bool:
        names_axes_of_box = key == "walls" and ":" in text
        return "," in MOVING_WALL.sub("", text) and key not in NEVER_AXES and not names_axes_of_box

    def values_in(text: str) -> list[str]:
        if MOVING_WALL.search(text):  # its own brackets and commas stay
            return re.split(r",(?![^()]*\))", text)
        return text.strip("[]() ,").split(",")

    lists = [pair for pair in pairs if is_axis(pair[0].strip().lower(), pair[1])]
    if not lists:
        raise InputError("sweep needs a setting with several values, as in seed=1,2,3")
    fixed, varied = named(pair for pair in pairs if pair not in lists), {}
    for key, text in lists:
        entries = [named([(key, entry)]) for entry in values_in(text)]
        (name,) = entries[0]
        if name in fixed or name in varied:
            raise InputError(f"the setting {name} is given twice")
        varied[name] = [entry[name] for entry in entries]
    return fixed, varied


def _controller(case: str, fixed: dict[str, Any], /, **point: Any) -> "Controller":
    from ..clawpack.setrun.build import build

    return build(case, fixed | point | {"outdir": None, "history": True}, may_restart=False)


def _speeds(runs: "xr.Dataset") -> str:
    import xarray as xr

    from ..analysis.estimate import estimate

    speeds = runs.settling_speed.mean("time", keep_attrs=True)
    if "species" in runs.dims:
        each = runs.settling_speed_by_species.mean("time").reset_coords(drop=True)
        speeds = xr.concat([speeds.expand_dims(species=["(all, by volume)"]), each], "species")
        speeds = speeds.transpose(..., "species")
    unit = " in m/s" if "units" in speeds.attrs else ""
    title = f"Mean settling speed over the run{unit}"
    if not {"cells", "seed"} & set(speeds.dims):
        return f"{title}:\n{_table(speeds.to_dataset(name='value'))}"
    found = estimate(speeds)
    lines = [f"{title}; value ± error is a 95% interval:", _table(found)]
    if speeds.sizes.get("cells", 1) < 3:
        lines.append("It takes three values of cells to tell whether the grid is fine enough.")
    elif not found.converged.all():
        lines.append("Where converged is False, the grids approach no limit; try finer ones.")
    if "seed" not in speeds.dims:
        lines.append("The error leaves out the scatter between seeds.")
    return "\n".join(lines)


def _table(found: "xr.Dataset") -> str:
    rows = (
        found.to_dataframe().reset_index() if found.dims else found.expand_dims("row").to_pandas()
    )
    return rows.to_string(index=False, float_format="{:.4g}".format)


def _save(runs: "xr.Dataset", path: Any) -> None:
    from ..backend.parallel.ranks import Ranks
    from ..io.files import whole_file

    mixed = [name for name in runs.coords if runs[name].dtype == object]  # such as 0.1 and None
    runs = runs.assign_coords({name: [str(v) for v in runs[name].values] for name in mixed})
    with whole_file(path, Ranks()) as file:
        assert file
        runs.to_netcdf(file, engine="h5netcdf")
