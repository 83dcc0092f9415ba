"""The command that runs a case for several values of its settings."""

import functools
from typing import TYPE_CHECKING, Any

import click

from .. import checks
from ..errors import InputError
from ..parallel.alone import running_alone
from ..parallel.launch import warn
from .arguments import as_pairs, as_path, require_one_rank, say, settings_argument

if TYPE_CHECKING:
    import xarray as xr

    from ..driver.controller import Controller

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
    from ..studies.axes import Axes
    from ..studies.sweep import run_sweep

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
        _save(runs, as_path(outdir) / DATASET)
        say(f"histories: {as_path(outdir) / DATASET}")


def _fixed_and_varied(pairs: list[tuple[str, str]]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    from ..setrun.settings import named

    def is_axis(key: str, text: str) -> bool:
        names_axes_of_box = key == "walls" and ":" in text
        return "," in text and key not in NEVER_AXES and not names_axes_of_box

    lists = [pair for pair in pairs if is_axis(pair[0].strip().lower(), pair[1])]
    if not lists:
        raise InputError("sweep needs a setting with several values, as in seed=1,2,3")
    fixed, varied = named(pair for pair in pairs if pair not in lists), {}
    for key, text in lists:
        entries = [named([(key, entry)]) for entry in text.strip("[]() ,").split(",")]
        (name,) = entries[0]
        if name in fixed or name in varied:
            raise InputError(f"the setting {name} is given twice")
        varied[name] = [entry[name] for entry in entries]
    return fixed, varied


def _controller(case: str, fixed: dict[str, Any], /, **point: Any) -> "Controller":
    from ..setrun.build import build

    return build(case, fixed | point | {"outdir": None, "history": True}, may_restart=False)


def _speeds(runs: "xr.Dataset") -> str:
    from ..studies.estimate import estimate

    speeds = runs.settling_speed.mean("time", keep_attrs=True)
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
    from ..output.files import whole_file
    from ..parallel.ranks import Ranks

    mixed = [name for name in runs.coords if runs[name].dtype == object]  # such as 0.1 and None
    runs = runs.assign_coords({name: [str(v) for v in runs[name].values] for name in mixed})
    with whole_file(path, Ranks()) as file:
        assert file
        runs.to_netcdf(file, engine="h5netcdf")
