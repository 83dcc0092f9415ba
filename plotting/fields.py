"""One field of a run, upright and to scale: at some times, or as an animation."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riemann_moments import checks
from riemann_moments.diagnostics.selection import is_of_a_run
from riemann_moments.errors import InputError

from . import boxes, kept
from .canvas import Picture, new_figure
from .density import COLOURS, MOST_PIXELS, Limits, colour_scale, plane_name, widened
from .labels import equation, field_label, label, units_in

MILLISECONDS_A_FRAME = 300
MOST_PANELS = 12

Redraw = Callable[[np.ndarray], object]  # shows other values in the same panel


def plot_field(
    dataset: xr.Dataset, name: str = "rho", time: float | Sequence[float] | None = None
) -> Figure:
    """A field, upright and to scale, at the box's tilt.

    It sums the species, and cuts a 3D box in the middle of y.

    Args:
        dataset: From `open_run` or `to_xarray`, or a part of one.
        name: A variable with one value in each cell, such as "rho", "w" or "deposit". For "nn",
            select a component first, as with `dataset.sel(i="z", j="z")`.
        time: The nearest frame is drawn; by default the last. A list gives a panel for each.
    """
    field = _field(dataset, name)
    field = field.isel(time=[-1] if time is None else _nearest_frames(field, time))
    field = kept.together(field.load())
    figure, _ = _draw(field, dataset.attrs, panels=field.sizes["time"])
    return figure


class Movie(FuncAnimation):
    """An animation that plays in a notebook, and needs no ffmpeg for a GIF."""

    def _repr_html_(self) -> str:
        figure = self._fig  # type: ignore[attr-defined]
        assert isinstance(figure, Picture)
        figure.leave_pyplot()
        return self.to_jshtml()

    def save(self, filename: Any, writer: Any = None, *more: Any, **keywords: Any) -> None:
        is_gif = os.fspath(filename).lower().endswith(".gif")
        super().save(filename, writer or ("pillow" if is_gif else None), *more, **keywords)


def animate(run: xr.Dataset, name: str = "rho") -> FuncAnimation:
    """`plot_field` for every frame, on one scale. A notebook plays it; `.save("run.gif")` saves it.

    Args:
        run: From `open_run`, or a part of that.
        name: As for `plot_field`.
    """
    field = kept.together(_field(run, name).load()).dropna("time", how="all")
    if field.sizes["time"] < 2:
        raise InputError(f"animate needs two or more frames of {name}, as open_run gives")
    figure, (redraw,) = _draw(field, run.attrs, panels=1)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # laying out each frame anew is slow, and makes them jump

    def show(index: int) -> list:
        redraw(field.values[index])
        figure.axes[0].title.set_text(_title(field[index], run.attrs))
        return []

    return Movie(figure, show, field.sizes["time"], interval=MILLISECONDS_A_FRAME)


def _field(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """Along time and one or two axes, with about one cell for each pixel. It is not yet read."""
    if not is_of_a_run(dataset):
        raise checks.refusal("dataset", "from open_run or to_xarray", dataset)
    field = kept.variable_of(dataset, name)
    if field is None:
        held = ", ".join(map(str, dataset.data_vars))
        raise InputError(f"the dataset has no variable {name!r}; it has {held}")
    others = [str(d) for d in field.dims if d not in ("time", "species", "x", "y", "z")]
    if others:
        raise InputError(f"{name} runs along {' and '.join(others)}; select one value with .sel")
    axes = [axis for axis in "xyz" if axis in field.dims]
    if not axes or 0 in field.shape:
        raise InputError(f"{name} has no cells to draw: its sizes are {dict(field.sizes)}")
    if len(axes) == 3:
        cut = next((axis for axis in "yxz" if field.sizes[axis] == 1), "y")
        field = field.isel({cut: field.sizes[cut] // 2})
        axes.remove(cut)
    edges = {axis: _edges(field[axis], dataset.attrs) for axis in axes}
    for axis in axes:
        step = -(-field.sizes[axis] // (4 * MOST_PIXELS))
        field = field.isel({axis: np.argsort(field[axis].values)[step // 2 :: step]})
    field = field if "time" in field.dims else field.expand_dims("time")
    return field.transpose("time", ..., *axes).rename(name).assign_attrs(edges=edges)


def _edges(centres: xr.DataArray, attributes: dict[Any, Any]) -> tuple[float, float]:
    low, high = float(centres.min()), float(centres.max())
    width = centres.attrs.get("spacing", np.ptp(attributes[f"{centres.name}_range"]))
    if centres.size > 1:
        width = (high - low) / (centres.size - 1)
    return low - width / 2, high + width / 2


def _nearest_frames(field: xr.DataArray, time: Any) -> list[int]:
    wanted, times = checks.real_array("time", time).ravel(), field.time.values
    if not 1 <= len(wanted) <= MOST_PANELS:
        raise InputError(f"time must be 1 to {MOST_PANELS} times, got {len(wanted)}; try animate")
    slack = np.ptp(times) / max(len(times) - 1, 1) / 2 + 1e-6 * abs(times).max()
    if wanted.min() < times.min() - slack or wanted.max() > times.max() + slack:
        raise checks.refusal("time", f"from {times.min():g} to {times.max():g}", time)
    return [int(abs(times - t).argmin()) for t in wanted]


def _draw(
    field: xr.DataArray, attributes: dict[Any, Any], panels: int
) -> tuple[Figure, list[Redraw]]:
    """The first frames, each in a panel, on a scale that suits all of them."""
    name, names, edges = str(field.name), tuple(map(str, field.dims[1:])), field.attrs["edges"]
    for frame in field[:panels]:
        if frame.isnull().all():
            raise InputError(f"the frame at t = {float(frame.time):g} did not keep {name}")
    low, high = float(field.min()), float(field.max())
    is_ours = name in (*COLOURS, "u", "v", "w")
    text = field_label(name, attributes) if is_ours else label(name, field.attrs.get("units"))
    lengths, in_view = (
        [np.ptp(edges[axis]) for axis in names],
        _with_walls_in_view(attributes, edges),
    )
    if len(names) == 2:
        lengths = boxes.on_page(lengths, boxes.turning(names, attributes))
    figure, row = _panels(lengths, panels, is_upright=names == ("z",))
    redraws: list[Redraw] = []
    for axes, frame in zip(row, field, strict=False):
        if len(names) == 1:
            redraws.append(_draw_line(axes, frame, widened(low, high), text, in_view))
        else:
            scale = colour_scale(name if is_ours or low < 0 else "rho", low, high)
            image = boxes.show_plane(axes, frame.values, edges, in_view, scale)
            redraws.append(lambda values, image=image: image.set_data(values.T))  # type: ignore[misc]
        axes.set_title(_title(frame, attributes), fontsize="medium")
        axes.label_outer()
    if len(names) == 2:
        figure.colorbar(image, ax=row).set_label(text, parse_math=False)
    return figure, redraws


def _draw_line(
    axes: Axes, frame: xr.DataArray, limits: Limits, text: str, attributes: dict[Any, Any]
) -> Redraw:
    """Heights run up the page."""
    (name,), margin = map(str, frame.dims), (limits[1] - limits[0]) / 20
    edges, values = frame.attrs["edges"][name], (limits[0] - margin, limits[1] + margin)
    if name == "z":
        (line,) = axes.plot(frame.values, frame[name].values)
        boxes.frame_axes(axes, ("", name), attributes)
        axes.set(xlim=values, ylim=edges)
        axes.set_xlabel(text, parse_math=False)
        return line.set_xdata
    (line,) = axes.plot(frame[name].values, frame.values)
    boxes.frame_axes(axes, (name,), attributes)
    axes.set(xlim=edges, ylim=values)
    axes.set_ylabel(text, parse_math=False)
    return line.set_ydata


def _panels(lengths: list[float], count: int, is_upright: bool) -> tuple[Figure, list[Axes]]:
    """Tall boxes stand side by side, and flat ones lie above each other."""
    shared: dict[str, Any] = {"squeeze": False, "sharex": True, "sharey": True}
    if is_upright:
        figure = new_figure(1.2 + 2.2 * count, 4.5)
        return figure, list(figure.subplots(1, count, **shared).flat)
    if len(lengths) == 1:
        figure = new_figure(7, 1.6 + 2.4 * count**0.7)
        return figure, list(figure.subplots(count, 1, **shared).flat)
    rows, columns = (count, 1) if lengths[0] > 2 * lengths[1] else (1, count)
    width, height = boxes.inches(columns * lengths[0], rows * lengths[1])
    width, height = max(width, 0.8 * columns), max(height, 0.8 * rows)
    figure = new_figure(width + 2 + 0.2 * columns, height + 0.6 + 0.4 * rows, "compressed")
    return figure, list(figure.subplots(rows, columns, **shared).flat)


def _with_walls_in_view(attributes: dict[Any, Any], edges: dict[str, Any]) -> dict[Any, Any]:
    """Where a part of the box was cut out, its edge is no wall."""
    shown = dict(attributes)
    for axis, ends in edges.items():
        box_ends = attributes[f"{axis}_range"]
        kinds = attributes.get(f"{axis}_walls", "/").split("/")
        at_wall = np.isclose(ends, box_ends, rtol=0, atol=1e-6 * np.ptp(box_ends))
        shown[f"{axis}_walls"] = "/".join(k * bool(w) for k, w in zip(kinds, at_wall, strict=True))
    return shown


def _title(frame: xr.DataArray, attributes: dict[Any, Any]) -> str:
    when = equation("t", frame.time, units_in(attributes, "s"))
    return f"{when}\n{plane_name(xr.Dataset(coords=frame.coords, attrs=attributes))}".strip()
