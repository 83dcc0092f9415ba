"""The volume fraction of particles that are placed at random.

Counts are drawn in bins that depend on the box alone, and averaged onto the cells. Counting in the
cells themselves would put lone particles into small cells, where their own flow drags them along:
the mean speed would then grow without limit as the grid is refined.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...backend.parallel.ranks import Part, lengths
from ...backend.warning import warn
from ...errors import InputError
from ...mesh.box import Box
from .kinds import Portion

PARTICLES_PER_BIN = 10
FEWEST_PARTICLES = 100  # in the box; their number then varies by a tenth
MOST_BINS = 2**24  # beyond this, bins hold more particles, and the noise is right on larger scales
TILE_EDGE = {1: 2**16, 2: 2**8, 3: 2**5}  # in bins; each tile has its own random stream
MOST_POISSON = 1e12  # larger counts are normal to a millionth


@dataclass(frozen=True)
class WellMixed:
    """A density for `setup`, which `Suspension.well_mixed` makes."""

    volume_fraction: float
    particle_volume: float
    seed: int
    depth: float | None
    exact: bool = False
    stream: int | None = None  # sets one species of a mixture apart from the others
    # In a mixture one class of each kind warns for them all, with their particles in a unit volume.
    kind: tuple[str, float] | None = None

    def cell_averages(self, box: Box, part: Part) -> np.ndarray:
        """The volume fraction in the cells of `part`."""
        particles = self.volume_fraction * self._volume(box) / self.particle_volume
        if not particles:
            return np.zeros(lengths(part))
        if self.stream is None:
            _warn_if_few("", particles)
        elif self.kind:
            _warn_if_few(self.kind[0], self.kind[1] * self._volume(box))
        bins = bins_for(box.lengths, particles / PARTICLES_PER_BIN)
        expected = particles / math.prod(bins)
        averages = np.zeros(lengths(part))
        tiles_by_axis = [
            _tiles(count, cells, wanted, TILE_EDGE[box.ndim])
            for count, cells, wanted in zip(bins, box.cells, part, strict=True)
        ]
        for tiles in itertools.product(*tiles_by_axis):
            values = self._counts(tiles, expected)
            for axis, tile in enumerate(tiles):
                values = tile.averaged(values, axis)
            averages[tuple(tile.cells for tile in tiles)] += values
        mean = self._total(bins, expected) / math.prod(bins) if self.exact else expected
        if not mean:  # a rare class. It has one bin, so any other count would give this too
            return np.full(lengths(part), self.volume_fraction)
        return averages * (self.volume_fraction / mean)

    def _total(self, bins: tuple[int, ...], expected: float) -> float:
        """The particles in the whole box. Each rank draws them all, to have the same bits."""
        tiles_by_axis = [_tiles(count, 1, slice(0, 1), TILE_EDGE[len(bins)]) for count in bins]
        all_tiles = itertools.product(*tiles_by_axis)
        total = sum(float(self._counts(tiles, expected).sum()) for tiles in all_tiles)
        if not total and self.stream is None:
            raise InputError(
                f"with seed {self.seed}, well_mixed puts no particle in this box, so it cannot be "
                "exact; check that the box and depth are in metres, or give density a number"
            )
        return total

    def _volume(self, box: Box) -> float:
        if box.ndim == 3 and self.depth is not None:
            raise InputError("well_mixed takes no depth in a 3D box, whose y axis is its depth")
        if box.ndim < 3 and self.depth is None:
            missing = "y" if box.ndim == 2 else "each of y and z"
            raise InputError(
                f"in a {box.ndim}D box, well_mixed needs depth=, the extent in metres along "
                f"{missing}, to know how many particles there are"
            )
        return math.prod(box.lengths) * (self.depth or 1.0) ** (3 - box.ndim)

    def _counts(self, tiles: tuple["Tile", ...], expected: float) -> np.ndarray:
        key = [tile.number for tile in tiles] + ([] if self.stream is None else [self.stream])
        stream = np.random.SeedSequence(self.seed, spawn_key=key)
        random, shape = np.random.default_rng(stream), [tile.bins for tile in tiles]
        if expected > MOST_POISSON:
            return random.normal(expected, math.sqrt(expected), shape)
        return random.poisson(expected, shape).astype(float)


def mixed_species(
    portions: Mapping[str, Portion], seed: int, depth: float | None, exact: bool
) -> dict[str, WellMixed]:
    """An independent field for each species, whatever their order."""
    fields, told = {}, set()
    for name, one in portions.items():
        kind = None
        if one.volume_fraction and one.kind not in told:
            told.add(one.kind)
            kin = [other for other in portions.values() if other.kind == one.kind]
            # So many equal particles would make the kind's volume vary as much as these do.
            variance = sum(other.volume_fraction * other.particle.volume for other in kin)
            kind = one.kind, sum(other.volume_fraction for other in kin) ** 2 / variance
        stream = sorted(portions).index(name)
        fields[name] = WellMixed(
            one.volume_fraction, one.particle.volume, seed, depth, exact, stream, kind
        )
    return fields


def _warn_if_few(kind: str, particles: float) -> None:
    if particles < FEWEST_PARTICLES:
        of = f" of {kind!r}" if kind else ""
        warn(
            f"well_mixed finds room for only {particles:.3g} particles{of} in this box, so their "
            "number varies widely with the seed, and a smooth density describes them poorly; "
            "check that the box and depth are in metres, or give density a number"
        )


def bins_for(extents: tuple[float, ...], wanted: float) -> tuple[int, ...]:
    """The number of bins along each axis: about `wanted` in all, and as near to cubes as can be."""
    wanted, bins = min(wanted, MOST_BINS), [1] * len(extents)
    # Shortest first, so that the longer axes make up for its rounding.
    remaining = sorted(range(len(extents)), key=lambda axis: extents[axis])
    while remaining:
        edge = (math.prod(extents[axis] for axis in remaining) / wanted) ** (1 / len(remaining))
        axis = remaining.pop(0)
        bins[axis] = max(1, round(extents[axis] / edge))
        wanted /= bins[axis]
    return tuple(bins)


@dataclass(frozen=True)
class Tile:
    """A run of bins along one axis, and the cells of this rank that it touches."""

    number: int
    bins: int
    cells: slice
    overlap: sparse.csr_array  # [cell, bin]: the fraction of the cell that lies in the bin

    def averaged(self, values: np.ndarray, axis: int) -> np.ndarray:
        by_bin = np.moveaxis(values, axis, 0)
        by_cell = self.overlap @ by_bin.reshape(self.bins, -1)
        return np.moveaxis(by_cell.reshape(-1, *by_bin.shape[1:]), 0, axis)


def _tiles(bins: int, cells: int, wanted: slice, edge: int) -> list[Tile]:
    """Those that touch the wanted cells. In this unit a cell is `bins` long, and a bin `cells`."""
    tiles = []
    for number, first_bin in enumerate(range(0, bins, edge)):
        bin_edges = cells * np.arange(first_bin, min(first_bin + edge, bins) + 1)
        low = max(int(bin_edges[0]), wanted.start * bins)
        high = min(int(bin_edges[-1]), wanted.stop * bins)
        if low >= high:
            continue
        first_cell, end_cell = low // bins, -(-high // bins)
        edges = np.concatenate([bin_edges, bins * np.arange(first_cell, end_cell + 1)])
        edges = np.unique(edges.clip(low, high))
        places = edges[:-1] // bins - first_cell, edges[:-1] // cells - first_bin
        shape = end_cell - first_cell, len(bin_edges) - 1
        overlap = sparse.csr_array((np.diff(edges) / bins, places), shape)
        touched = slice(first_cell - wanted.start, end_cell - wanted.start)
        tiles.append(Tile(number, shape[1], touched, overlap))
    return tiles
