"""`riemann-moments plot`: every frame through visclaw, its HTML index, and animations."""

import contextlib
import io
import itertools
import re
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

from riemann_moments.clawpack.setrun import script
from riemann_moments.diagnostics.statistics import available_statistics
from riemann_moments.errors import InputError
from riemann_moments.io.folder import NETCDF, Folder
from riemann_moments.io.history_file import open_history
from riemann_moments.io.reader import dataset_of, whole_headers

from . import figures, history, kept, staging
from .closing import last_whole_state
from .density import plot_density
from .fields import MILLISECONDS_A_FRAME, plot_field
from .orientation import plot_distribution

OUR_FILES = (
    r"(frame\d{4}(fig\d+|_allfigs)?|(allframes|movie)_fig\d+|slices\d{4}|movie_slices)"
    r"\.(png|html|gif)|(history|deposit|side|orientation)\.png"
)


def plot_run(
    outdir: str | Path, plotdir: Path, setplot: Path | None, point: dict[str, float]
) -> Path:
    """Returns the path of the index. `point` is that of the polar plot."""
    matplotlib.use("agg")
    from clawpack.visclaw.data import ClawPlotData

    folder, plotdir = Folder(outdir), plotdir.absolute()
    run, cell = None, None
    with contextlib.ExitStack() as stack:
        stage = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if folder.numbered(NETCDF) or not folder.numbered(figures.FRAME):
            headers = whole_headers(folder)
            run = dataset_of(headers)
            numbers = [h.record["next_frame"] - (h.path != folder.checkpoint) for h in headers]
            if "y" in run.dims and kept.main_field(kept.last_frame(run)):
                cell = kept.cell_to_cut_through(kept.last_frame(run))
            plane = run.isel(y=cell["y"] if cell else 0, missing_dims="ignore")
            staging.write_frames(plane, numbers, stage)
        elif point:
            raise InputError(f"the polar plot needs NetCDF frames, and {folder.name} has none")
        else:
            staging.link_frames(folder, stage)
        summaries = _summaries(folder, run, point)

        plotdata = ClawPlotData()
        plotdata.outdir = str(stage)
        if setplot:
            setplot = setplot.resolve()
            function = script.function_in(stack.enter_context(script.loaded(setplot)), "setplot")
            stack.enter_context(script.blamed_on(setplot))
        plotdata = (function if setplot else figures.setplot)(plotdata) or plotdata
        plotdata.outdir, plotdata.plotdir = str(stage), str(plotdir)
        _prepare(plotdir)
        for name, figure in summaries.items():
            figure.savefig(plotdir / f"{name.lower()}.png")
            plotdata.new_otherfigure(name=name, fname=f"{name.lower()}.png")
        if run is not None and cell:
            _draw_slices(run, numbers, cell, plotdir)
            plotdata.new_otherfigure(name="Three slices", fname="movie_slices.gif")
        with contextlib.chdir(plotdir), contextlib.redirect_stdout(io.StringIO()):
            _draw_frames(plotdata, [n for n, _ in Folder(stage).numbered(figures.FRAME)])
    return plotdir / plotdata.html_index_fname


def _summaries(
    folder: Folder, run: xr.Dataset | None, point: dict[str, float]
) -> dict[str, Figure]:
    """The figures of the whole run that the folder allows. `run` is its NetCDF frames."""
    drawn = {}
    if folder.history.exists():
        drawn["History"] = history.plot_history(open_history(folder.name))
    if run is None:
        return drawn
    if not drawn and history.panels_of(found := available_statistics(run)):
        drawn["History"] = history.plot_history(found)
    if "deposit" in run and "x" in run.dims:
        drawn["Deposit"] = history.plot_deposit(run)
    if "side_deposit" in kept.last_frame(run):
        drawn["Side"] = plot_field(kept.sinking(run), "side_deposit")
    states = (
        run if "moments" in kept.last_frame(run) or "time" in point else last_whole_state(folder)
    )
    if "moments" in states or point:
        drawn["Orientation"] = plot_distribution(states, **point)
    return drawn


def _prepare(plotdir: Path) -> None:
    try:
        plotdir.mkdir(parents=True, exist_ok=True)
        for path in plotdir.iterdir():
            if re.fullmatch(OUR_FILES, path.name):
                path.unlink()
    except OSError as error:
        raise InputError(f"cannot write to {plotdir}: {error.strerror}") from None


def _draw_frames(plotdata: Any, numbers: list[int]) -> None:
    """Visclaw's own driver drops frames by their modification times, and hides errors."""
    from clawpack.visclaw import frametools, plotpages
    from matplotlib import pyplot

    plotdata._mode, plotdata.save_frames, plotdata.overwrite = "printframes", False, True
    plotdata.html_movie, plotdata.gif_movie, plotdata.latex_makepdf = "4.x", True, False
    if plotdata.print_framenos != "all":
        numbers = [number for number in numbers if number in plotdata.print_framenos]
    shown = [
        figure.figno
        for figure in frametools.set_show(plotdata).plotfigure_dict.values()
        if figure._show and figure.type == "each_frame"
        if plotdata.print_fignos == "all" or figure.figno in plotdata.print_fignos
    ]
    times = {}
    pyplot.close("all")  # visclaw picks its figures by number
    for number in numbers:
        times[number] = plotdata.getframe(number).t
        with mock.patch.object(pyplot, "draw"):  # for a screen; it would double the time
            frametools.plotframe(number, plotdata)
    pyplot.close("all")
    plotdata.timeframes_framenos, plotdata.timeframes_frametimes = numbers, times
    plotdata.timeframes_fignos, plotdata.timeframes_fignames = shown, plotdata._figname_from_num
    plotpages.plotclaw2html(plotdata)
    for figno in shown:
        # The index links to this player by another name.
        movie = Path(f"{plotdata.movie_name_prefix}fig{figno}.html")
        if numbers:
            Path(f"movieallframes_fig{figno}.html").replace(movie)
        pictures = sorted(Path().glob(f"frame????fig{figno}.png"))
        _animate(pictures, movie.with_suffix(".gif"))


def _draw_slices(run: xr.Dataset, numbers: list[int], cell: dict[str, int], plotdir: Path) -> None:
    """Every frame on the same three planes, and on one scale."""
    name = kept.main_field(kept.last_frame(run)) or "rho"
    by_number = {n: kept.last_frame(run.isel(time=index)) for index, n in enumerate(numbers)}
    numbers = [number for number in numbers if kept.main_field(by_number[number]) == name]
    frames = [by_number[number] for number in numbers]
    extremes = []
    for frame, (axis, index) in itertools.product(frames, cell.items()):
        values = np.asarray(kept.field_of(frame.isel({axis: index}), name))
        extremes += [values.min(), values.max()]
    pictures = [plotdir / f"slices{number:04d}.png" for number in numbers]
    for frame, picture in zip(frames, pictures, strict=True):
        plot_density(frame, (min(extremes), max(extremes)), cell).savefig(picture)
    _animate(pictures, plotdir / "movie_slices.gif")


def _animate(pictures: list[Path], target: Path) -> None:
    def read(path: Path) -> Image.Image:
        with Image.open(path) as image:
            return image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)

    if pictures:
        rest = map(read, pictures[1:])
        read(pictures[0]).save(
            target, save_all=True, append_images=rest, duration=MILLISECONDS_A_FRAME, loop=0
        )
