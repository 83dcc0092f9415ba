"""Carries cell averages from one uniform grid to another over the same box, conserving them.

Axis by axis, each old cell gets the parabola that has its average and those of its neighbours,

    q(ξ) = mean + slope ξ + bend (ξ² − 1/12),    −1/2 ≤ ξ ≤ 1/2,

and the new cells integrate these. That is third order for smooth data. For the rods, a parabola
is flattened where it would overshoot a jump or make the density negative.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from ...backend.parallel.ranks import Part, lengths
from ...mesh.box import Box

Read = Callable[[Part], np.ndarray]  # a window of the old grid, as [component, x, y, z]
REACH = 2  # neighbours on each side that shape a cell's parabola
VALUES_AT_ONCE = 2**19


class AxisMap:
    """From the old cells along one axis to some of the new ones, or to their lower faces.

    Attributes:
        needed: The old cells to read, in the order that `apply` takes them.
    """

    def __init__(self, old: int, new: int, wanted: slice, periodic: bool, to_faces: bool) -> None:
        self._is_copy = old == new and not to_faces
        if self._is_copy:
            self.needed = np.arange(wanted.start, wanted.stop)
            return
        rows, cells, weights = (_at_faces if to_faces else _overlaps)(old, new, wanted)
        first, last = cells.min(), cells.max()
        shape = wanted.stop - wanted.start, last - first + 1
        self._matrices = [sparse.csr_array((w, (rows, cells - first)), shape) for w in weights]
        start, stop = first - REACH, last + REACH + 1
        if periodic:
            self.needed, self._before, self._after = np.arange(start, stop) % old, 0, 0
        else:
            self.needed = np.arange(max(start, 0), min(stop, old))
            self._before, self._after = max(-start, 0), max(stop - old, 0)

    def apply(self, values: np.ndarray, axis: int, limited: bool) -> np.ndarray:
        """`values` are indexed [component, x, y, z]. If `limited`, the first is a density."""
        if self._is_copy:
            return values
        lines = np.moveaxis(values, axis + 1, 0)
        lines = _continued(_continued(lines, self._after)[::-1], self._before)[::-1]
        terms = _parabolas(lines, limited)
        result = sum(
            matrix @ term.reshape(len(term), -1)
            for matrix, term in zip(self._matrices, terms, strict=True)
        )
        return np.moveaxis(np.reshape(result, (-1, *lines.shape[1:])), 0, axis + 1)


def _overlaps(old: int, new: int, wanted: slice) -> tuple[np.ndarray, np.ndarray, list]:
    """For each piece that an old and a new cell share: the two cells, and its three weights."""
    # In these units an old cell is `new` wide and a new one `old`, so all edges are whole numbers.
    new_edges = np.arange(wanted.start, wanted.stop + 1) * old
    old_edges = np.arange(-(-new_edges[0] // new), new_edges[-1] // new + 1) * new
    edges = np.union1d(new_edges, old_edges)
    rows, cells = edges[:-1] // old - wanted.start, edges[:-1] // new
    a, b = (edges[:-1] - cells * new) / new - 0.5, (edges[1:] - cells * new) / new - 0.5
    share = np.diff(edges) / old
    return rows, cells, [share, share * (a + b) / 2, share * ((a * a + a * b + b * b) / 3 - 1 / 12)]


def _at_faces(old: int, new: int, wanted: slice) -> tuple[np.ndarray, np.ndarray, list]:
    """The mean of the limits from both sides, which differ where a face is also an old one."""
    faces = np.tile(np.arange(wanted.start, wanted.stop), 2)
    is_from_below = np.arange(len(faces)) < len(faces) // 2
    cells = (faces * old - is_from_below) // new
    xi = (faces * old - cells * new) / new - 0.5
    return faces - wanted.start, cells, [np.full(len(xi), 0.5), xi / 2, (xi**2 - 1 / 12) / 2]


def _continued(lines: np.ndarray, layers: int) -> np.ndarray:
    """With more layers beyond a wall: along a parabola, unless there is a jump beside the wall."""
    if layers == 0:
        return lines
    if len(lines) < 3:
        return np.concatenate([lines, *[lines[-1:]] * layers])
    inner, outer = lines[-2] - lines[-3], lines[-1] - lines[-2]
    step = _smallest(2 * outer - inner, 3 * inner)
    growth = step - outer
    added = [lines[-1] + n * step + n * (n - 1) / 2 * growth for n in range(1, layers + 1)]
    return np.concatenate([lines, added])


def _smallest(*values: np.ndarray) -> np.ndarray:
    """The value nearest to zero if all have one sign, and otherwise zero."""
    return np.maximum(np.minimum.reduce(values), 0) + np.minimum(np.maximum.reduce(values), 0)


def _parabolas(lines: np.ndarray, limited: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean, slope and bend of all but the outer REACH layers."""
    below, mean, above = lines[1:-3], lines[2:-2], lines[3:-1]
    curvature = np.diff(lines, 2, axis=0)
    slope, bend = (above - below) / 2, curvature[1:-1] / 2
    if not limited:
        return mean, slope, bend

    # A smooth extremum, where the curvature keeps its sign, may rise above its neighbours.
    smooth = _smallest(curvature[:-2], curvature[1:-1], curvature[2:]) / 2
    lowest = np.minimum.reduce([below, mean, above]) - np.maximum(smooth, 0)
    highest = np.maximum.reduce([below, mean, above]) - np.minimum(smooth, 0)
    lowest[:, 0] = np.maximum(lowest[:, 0], np.minimum(mean[:, 0], 0))

    vertex = np.divide(-slope, 2 * bend, out=np.zeros_like(bend), where=abs(slope) < abs(bend))
    departures = [slope * xi + bend * (xi**2 - 1 / 12) for xi in (-0.5, vertex, 0.5)]
    kept = np.minimum(
        _fitting(np.maximum.reduce(departures), highest - mean),
        _fitting(-np.minimum.reduce(departures), mean - lowest),
    )
    kept = np.minimum(kept, kept[:, :1])  # the other moments must not vary where ρ may not
    return mean, kept * slope, kept * bend


def _fitting(size: np.ndarray, room: np.ndarray) -> np.ndarray:
    return np.divide(room, size, out=np.ones_like(size), where=size > room)


def _read_cells(read: Read, needed: list[np.ndarray]) -> np.ndarray:
    """The cells with these indices along each axis, read in unbroken runs."""
    for axis, cells in enumerate(needed):
        runs = np.split(cells, np.flatnonzero(np.diff(cells) != 1) + 1)
        if len(runs) > 1:
            pieces = [_read_cells(read, [*needed[:axis], r, *needed[axis + 1 :]]) for r in runs]
            return np.concatenate(pieces, axis + 1)
    return read(tuple(slice(int(cells[0]), int(cells[-1]) + 1) for cells in needed))


def _slabs(old: Box, cells: tuple[int, ...], part: Part, components: int) -> Iterator[slice]:
    """Ranges of the first axis, thin enough that neither grid needs much memory for one."""
    across = map(max, old.cells[1 : len(cells)], cells[1:])
    per_layer = components * math.prod(across) * max(old.cells[0] / cells[0], 1)
    thickness = max(int(VALUES_AT_ONCE / per_layer), 2 * REACH * cells[0] // old.cells[0], 1)
    for start in range(part[0].start, part[0].stop, thickness):
        yield slice(start, min(start + thickness, part[0].stop))


def regrid(
    read: Read,
    old: Box,
    cells: tuple[int, ...],
    part: Part,
    out: np.ndarray,
    faces_along: int | None = None,
) -> None:
    """Fill `out`, the `part` of a grid with these `cells`. A deposit has one axis fewer than `old`.

    The first component is a density. With `faces_along`, it is a velocity instead, and is wanted
    on the lower faces along that axis.
    """
    assert out.shape[1:] == lengths(part)
    is_density = faces_along is None
    for slab in _slabs(old, cells, part, len(out)):
        maps = [
            AxisMap(
                old.cells[axis], cells[axis], wanted, old.is_periodic(axis), axis == faces_along
            )
            for axis, wanted in enumerate((slab, *part[1:]))
        ]
        values = _read_cells(read, [axis_map.needed for axis_map in maps])
        stays_positive = is_density and values[0].min() >= 0
        for axis, axis_map in enumerate(maps):
            values = axis_map.apply(values, axis, limited=is_density)
            if stays_positive:
                values[0] = np.maximum(values[0], 0)  # round-off alone
        out[:, slab.start - part[0].start : slab.stop - part[0].start] = values
