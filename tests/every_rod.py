"""Closed 3D tanks, run by the moments and by rods.py, which follows every rod.

Both begin from the same counts in the bins of `well_mixed`, on the same grid, in Stokes flow.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rods import Rods

import riemann_moments as rm
from riemann_moments.mesh.box import Box
from riemann_moments.physics.particles.well_mixed import PARTICLES_PER_BIN, bins_for

LENGTH = 1e-3  # of a fibre
CELL = 0.75 * LENGTH  # rods.py smears a rod over a cell, so its cells must be about a rod long
FALL = 0.4  # of the height: how far a lone vertical fibre falls during a run
STEPS_A_CELL = 6  # of rods.py, while that fibre falls by a cell
SAMPLES = 25
SEEDS = range(6)
STORED = Path(__file__).parent / "data/every_rod.json"  # the outcomes of rods.py, by tank and seed


class Outcome(NamedTuple):
    speed: float  # the mean over the run, over that of a lone vertical fibre
    upright: float  # ⟨nz²⟩ over the second half
    landed: float  # the share of the fibres, at the end


@dataclass(frozen=True)
class Tank:
    fraction: float
    aspect_ratio: float
    cells: tuple[int, int, int]
    cell: float = CELL

    def __str__(self):
        return f"{self.fraction:g} {self.aspect_ratio:g} {'x'.join(map(str, self.cells))}"

    @property
    def lengths(self):
        return [self.cell * count for count in self.cells]

    def suspension(self, **more):
        return rm.Suspension(
            rm.Cylinder(LENGTH, LENGTH / self.aspect_ratio),
            volume_fraction=self.fraction,
            particle_density=2250,
            fluid_density=1070,
            viscosity=1.5,
            **more,
        )

    def lone_speed(self):
        model = self.suspension().model(1)
        return model.settling * (1 + model.anisotropy)

    def duration(self):
        return FALL * self.lengths[2] / self.lone_speed()

    def rods(self, seed):
        suspension, random = self.suspension(), np.random.default_rng(seed)
        model, volume = suspension.model(1), suspension.particle.volume
        places = self._places(seed, random)
        axes = random.normal(size=places.shape)
        return Rods(
            self.lengths, self.cells, places, axes / np.linalg.norm(axes, axis=0),
            model.delta * volume, model.settling, model.anisotropy, model.shape_factor,
        )  # fmt: skip

    def _places(self, seed, random):
        suspension, lengths = self.suspension(), np.array(self.lengths)
        wanted = self.fraction * lengths.prod() / suspension.particle.volume
        bins = bins_for(tuple(lengths), wanted / PARTICLES_PER_BIN)
        binned = Box.from_axes([(0, *axis) for axis in zip(lengths, bins, strict=True)])
        fractions = suspension.well_mixed(seed).cell_averages(binned, binned.whole)
        counts = np.rint(fractions * binned.cell_volume / suspension.particle.volume).astype(int)
        corners = np.repeat(np.indices(bins).reshape(3, -1), counts.ravel(), axis=1)
        places = random.permutation((corners + random.random(corners.shape)).T / bins)
        # The counts are a few too many or too few.
        spare = random.random((max(0, round(wanted) - len(places)), 3))
        return (np.concatenate([places, spare])[: round(wanted)] * lengths).T

    def by_every_rod(self, seed):
        rods, times = self.rods(seed), np.linspace(0, self.duration(), SAMPLES)
        steps_a_sample = np.ceil(STEPS_A_CELL * FALL * self.cells[2] / (SAMPLES - 1))
        rows = [rods.advance(t, times[1] / steps_a_sample).statistics() for t in times]
        speed, upright, count = (
            np.array([row[name] for row in rows]) for name in ("settling_speed", "nz_nz", "count")
        )
        return self._outcome(speed, upright, 1 - count[-1] / count[0])

    def stored(self):
        """What `by_every_rod` gives for each seed. If the file lacks it, that takes minutes."""
        known = json.loads(STORED.read_text()) if STORED.exists() else {}
        if str(self) not in known:
            known[str(self)] = np.round([self.by_every_rod(seed) for seed in SEEDS], 5).tolist()
            lines = (f"{json.dumps(name)}: {json.dumps(rows)}" for name, rows in known.items())
            STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        return np.array(known[str(self)])

    def by_moments(self, seed, order=1, cells=None, encounters=True):
        """`cells` replaces the grid. With two counts, the box is 2D."""
        suspension, cells = self.suspension(encounters=encounters), cells or self.cells
        extents = dict(zip("xyz", self.lengths, strict=True))
        depth = extents.pop("y") if len(cells) == 2 else None
        claw = rm.setup(
            suspension.model(order, Re=0),
            rm.box(**{a: (0, extents[a], n) for a, n in zip(extents, cells, strict=True)}),
            density=suspension.well_mixed(seed, depth, exact=True),
            walls="no-slip",
            tfinal=self.duration(),
            num_output_times=1,
            history=True,
            progress=False,
        )
        claw.run()
        found = claw.history.interp(time=np.linspace(0, self.duration(), SAMPLES))
        landed = float(found.deposited[-1] / found.mass[0])
        return self._outcome(found.settling_speed.values, found.nn.values[:, 2, 2], landed)

    def _outcome(self, speed, upright, landed):
        def mean(values):
            return float(np.trapezoid(values) / (len(values) - 1))

        return Outcome(mean(speed) / self.lone_speed(), mean(upright[SAMPLES // 2 :]), landed)


FITTED = [
    Tank(0.0005, 10, (28, 28, 84)),
    Tank(0.00125, 10, (20, 20, 80)),
    Tank(0.00125, 10, (36, 36, 108)),
    Tank(0.005, 10, (20, 20, 80)),
    Tank(0.005, 10, (32, 32, 64)),
    Tank(0.005, 10, (12, 24, 96)),
    Tank(0.02, 10, (20, 20, 80)),
    Tank(0.005, 5, (20, 20, 80)),
    Tank(0.03, 5, (20, 20, 80)),
    Tank(0.0005, 20, (20, 20, 80)),
    Tank(0.003, 20, (20, 20, 80)),
    Tank(0.0001, 40, (20, 20, 80)),
    Tank(0.001, 40, (20, 20, 80)),
]
NOT_FITTED = [
    Tank(0.0025, 10, (24, 24, 72)),
    Tank(0.005, 10, (28, 54, 108)),
    Tank(0.01, 10, (16, 32, 96)),
    Tank(0.01, 7, (28, 28, 56)),
    Tank(0.0005, 15, (24, 24, 96)),
    Tank(0.001, 30, (18, 18, 72)),
    Tank(0.004, 12, (14, 14, 42)),
]
