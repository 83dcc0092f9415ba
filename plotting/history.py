"""A run against time: its statistics, and its deposit."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from riemann_moments import checks
from riemann_moments.diagnostics.quantities import QUANTITIES
from riemann_moments.diagnostics.statistics import available_statistics
from riemann_moments.errors import InputError
from riemann_moments.io.attributes import BOX_KEYS

from . import boxes, kept
from .canvas import new_figure
from .density import widened
from .fields import plot_field
from .labels import label, units_in

MOST_MARKERS = 40
MOST_NAMED = 12  # in a legend
PANELS_IN_A_ROW = 3
# Reversed and without the pale end, so that the last curve is the darkest.
TIME_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.85, 0, 256)))

Curves = dict[str, xr.DataArray]  # by their entries in the legend
Panel = tuple[str, str, Curves]  # a title, the name of the vertical axis, and the curves


def plot_history(run: xr.Dataset) -> Figure:
    """The statistics of a run against time, with one panel for each kind that it allows.

    They are the mass and the deposit, the mean settling speed, the rods' orientation, the range
    of the density, the fluid's speed and the streamers' width. `statistics` defines them.

    Args:
        run: Frames from `open_run`, or a dataset from `open_history` or `statistics`.
    """
    if not isinstance(run, xr.Dataset):
        raise checks.refusal("run", "a dataset from open_run, open_history or statistics", run)
    if "time" not in run.dims:
        raise InputError(
            "plot_history needs a dataset along time, as open_run gives; got one state"
        )
    found = available_statistics(run) if {"x", "z"} & run.coords.keys() else run
    panels = panels_of(found)
    if not panels:
        raise InputError(f"no statistics follow from {', '.join(map(str, run.data_vars))}")
    columns = min(len(panels), PANELS_IN_A_ROW)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(3.8 * columns, 3 * rows)
    for number, (title, name, curves) in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set_title(title, parse_math=False)
        _draw_curves(axes, name, curves)
        if any(curve.name == "settling_speed" for curve in curves.values()):
            _mark_single_rods(axes, found)
        if len(axes.lines) > 1:
            _add_legend(axes)
    return figure


def plot_landed(found: xr.Dataset) -> Figure:
    """From the statistics of a mixture."""
    figure = new_figure(7.5, 4.2)
    axes = figure.add_subplot(title="The share of each species that has landed")
    _draw_curves(axes, "share", _landed(found))
    whole = found["deposited"] / (found["mass"] + found["deposited"])
    axes.plot(whole.time, whole, "k--", label="all, by volume")
    axes.set_ylim(0, 1.02)
    _add_legend(axes, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _landed(found: xr.Dataset) -> Curves:
    if not {"mass_by_species", "deposited_by_species"} <= found.data_vars.keys():
        return {}
    afloat, landed = found["mass_by_species"], found["deposited_by_species"]
    return _by_species((landed / (afloat + landed)).drop_attrs(deep=False)) if landed.any() else {}


def _by_species(values: xr.DataArray | None) -> Curves:
    if values is None or "species" not in values.dims:
        return {}
    return {_species_name(one): one for one in values.transpose("species", ...)}


def _species_name(one: xr.DataArray) -> str:
    sizes = [float(one.coords.get(name, np.nan)) for name in ("length", "diameter")]
    shown = dict.fromkeys(f"{float(f'{1e6 * size:.3g}'):g}" for size in sizes if np.isfinite(size))
    return f"{one['species'].item()}{': ' + ' × '.join(shown) + ' µm' if shown else ''}"


def _add_legend(axes: Axes, **place: Any) -> None:
    """Names stay text, even with a dollar sign or a leading underscore."""
    lines = axes.get_lines()[:: -(-len(axes.lines) // MOST_NAMED)]
    legend = axes.legend(lines, ["."] * len(lines), fontsize="small", **place)
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set(text=line.get_label(), parse_math=False)


def panels_of(found: xr.Dataset) -> list[Panel]:
    """Those that a dataset of statistics can fill."""

    def held(**legend: str) -> Curves:
        return {entry: found[name] for name, entry in legend.items() if name in found}

    rods = held(mass="suspended", deposited="deposited")
    if "z_walls" not in found.attrs and "deposited" in rods and not rods["deposited"].any():
        del rods["deposited"]
    orientation, velocity = {}, {}
    if "nn" in found:
        orientation = {f"⟨n{axis}²⟩": found["nn"].sel(i=axis, j=axis) for axis in "xyz"}
        if found.attrs.get("orientation") == "circle":
            del orientation["⟨ny²⟩"]
    if "velocity_rms" in found and not found.attrs.get(BOX_KEYS["is_column"]):
        velocity = {str(c): found["velocity_rms"].sel(component=c) for c in found.component.values}
    speed = "downward speed" if found.attrs.get("settling", 1) < 0 else "speed"
    panels = [
        ("mass", "∫ρ", rods),
        ("mean settling speed", speed, held(settling_speed="settling_speed")),
        ("landed, by species", "share", _landed(found)),
        ("speed, by species", speed, _by_species(found.get("settling_speed_by_species"))),
        ("orientation", "⟨nn⟩", orientation),
        ("density", "ρ", held(rho_max="greatest", rho_std="standard deviation", rho_min="least")),
        ("the fluid's velocity", "root mean square", velocity),
        ("streamer width", "width", held(streamer_width="width")),
    ]
    for name, values in found.data_vars.items():  # the user's own, in a recorded history
        if name not in QUANTITIES and values.dims == ("time",):
            panels.append((str(name), "", {"": values}))
    return [panel for panel in panels if any(c.notnull().any() for c in panel[2].values())]


def _draw_curves(axes: Axes, name: str, curves: Curves) -> None:
    for entry, values in curves.items():
        marker = "o" if len(values) <= MOST_MARKERS else None
        entry = "mean" if values.name == "settling_speed" else entry
        axes.plot(values.time, values, marker=marker, markersize=3, label=entry)
    axes.set_xlabel(label("t", values.time.attrs.get("units")))
    boxes.space_ticks(axes)
    axes.set_ylabel(label(name, values.attrs.get("units")))
    if name:  # from zero, so that round-off in a constant does not fill the panel
        axes.update_datalim([(float(values.time[0]), 0)])
        axes.autoscale_view()
    axes.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)


def _mark_single_rods(axes: Axes, found: xr.Dataset) -> None:
    if found.attrs.get("settling"):
        broadside = found.attrs["settling"]
        end_on = broadside * (1 + found.attrs["anisotropy"])
        axes.axhline(end_on, color="grey", linestyle="--", label="one vertical rod")
        axes.axhline(broadside, color="grey", linestyle=":", label="one horizontal rod")


def plot_deposit(run: xr.Dataset) -> Figure:
    """The deposit along the floor: at each time in 2D, and at the last in 3D."""
    run = kept.sinking(run)
    if "y" in run.dims:
        return plot_field(run, "deposit")
    name = label("deposit", units_in(run.attrs, "m"))
    seconds = units_in(run.attrs, "s")
    figure = new_figure(7, 4)
    axes = figure.add_subplot(title="Deposit", xlim=run.attrs["x_range"], ylabel=name)
    times = run.time.values
    shades = ScalarMappable(Normalize(*widened(times[0], times[-1])), TIME_COLOURS)
    for time, profile in zip(times, kept.together(run["deposit"]).values, strict=True):
        axes.plot(run.x, profile, color=shades.to_rgba(time))
    figure.colorbar(shades, ax=axes, label=label("t", seconds))
    boxes.frame_axes(axes, ("x",), run.attrs)
    return figure
