"""The commands that turn stored frames into pictures and other formats."""

from pathlib import Path

import click

from ..io.folder import as_path
from .arguments import chosen_settings, require_one_rank, say, settings_argument


@click.command()
@click.argument("outdir", default="_output")
@settings_argument
def plot(outdir: str, settings: tuple[str, ...]) -> None:
    """Draw every frame, with an HTML index and animations.

    KEY is plotdir (default OUTDIR/_plots), setplot (default ./setplot.py if there is one), or x,
    y, z and time, the point for the polar plot of f.
    """
    from ..clawpack.setrun.settings import is_none, number
    from ..plotting.pages import plot_run

    require_one_rank("plot")
    chosen = chosen_settings(settings, ("plotdir", "setplot", "x", "y", "z", "time"))
    plotdir = chosen.pop("plotdir", "None")
    plotdir = as_path("plotdir", Path(outdir) / "_plots" if is_none(plotdir) else plotdir)
    setplot = chosen.pop("setplot", "setplot.py" if Path("setplot.py").is_file() else None)
    if setplot and is_none(setplot):
        setplot = None
    point = {name: number(name, text) for name, text in chosen.items()}
    index = plot_run(outdir, plotdir, as_path("setplot", setplot) if setplot else None, point)
    say(f"plots{f' from {setplot}' if setplot else ''}: {index}")


@click.command()
@click.argument("outdir")
@click.argument("target", required=False)
def export(outdir: str, target: str | None) -> None:
    """Write a run as VTK files for ParaView.

    They go to TARGET (default OUTDIR/vtk).
    """
    from ..io import vtk

    require_one_rank("export")
    folder = as_path("TARGET", target or Path(outdir) / "vtk")
    say(f"open in ParaView: {vtk.export(outdir, folder)}")
