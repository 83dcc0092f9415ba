"""Closed 3D tanks, run by the moments and by rods.py, which follows every rod.

Both begin from the same counts in the bins of `well_mixed`, on the same grid, in Stokes flow.
The liquid is so viscous that its inertia changes nothing in the digits that we compare.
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
FALL = 0.4  # the share that would land if all fell as a lone vertical fibre
STEPS_A_CELL = 6  # of rods.py, while that fibre falls by a cell
TILTED_FALL, TILTED_STEPS_A_CELL = 0.8, 24  # it clears sooner, and its liquid is faster
SAMPLES = 25
STORED = Path(__file__).parent / "data/every_rod.json"  # the outcomes of rods.py, by tank and seed


class Outcome(NamedTuple):
    """Numbers, or for two kinds, arrays with an entry for each."""

    speed: float  # along gravity: the mean over the run, over that of a lone vertical fibre
    upright: float  # ⟨nz²⟩ over the second half
    landed: float  # the share of the fibres, at the end


class Kind(NamedTuple):
    fraction: float
    aspect_ratio: float  # 1 is a sphere
    length: float = 1.0  # over LENGTH
    density: float = 2250

    def particle(self):
        length, ratio = self.length * LENGTH, self.aspect_ratio
        return rm.Sphere(length) if ratio == 1 else rm.Cylinder(length, length / ratio)


@dataclass(frozen=True)
class Tank:
    fraction: float
    aspect_ratio: float
    cells: tuple[int, int, int]
    cell: float = CELL
    other: Kind | None = None  # among the fibres, which still set the units of speed and time
    tilt: float = 0
    pieces: int = 1  # rods.py follows so many lighter rods for each, and so nears a smooth density

    def __str__(self):
        name = f"{self.fraction:g} {self.aspect_ratio:g} {'x'.join(map(str, self.cells))}"
        name += " with " + " ".join(f"{value:g}" for value in self.other) if self.other else ""
        name += f" at {self.tilt:g}°" if self.tilt else ""
        return name + (f" in {self.pieces} pieces" if self.pieces > 1 else "")

    @property
    def lengths(self):
        return [self.cell * count for count in self.cells]

    @property
    def kinds(self):
        fibres = {"fibres": Kind(self.fraction, self.aspect_ratio)}
        return fibres | {"other": self.other} if self.other else fibres

    @property
    def seeds(self):
        if self.tilt and np.prod(self.cells) * self.pieces > 50_000:
            return range(2)
        return range(4 if self.other or self.tilt else 6)

    @property
    def down(self):
        return np.array([np.sin(np.radians(self.tilt)), 0, -np.cos(np.radians(self.tilt))])

    def suspension(self, **more):
        def each(value):
            values = {name: value(kind) for name, kind in self.kinds.items()}
            return values if self.other else values["fibres"]

        return rm.Suspension(
            each(Kind.particle),
            volume_fraction=each(lambda kind: kind.fraction),
            particle_density=each(lambda kind: kind.density),
            fluid_density=1070,
            viscosity=1.5,
            **more,
        )

    def models(self):
        model = self.suspension().model(1)
        return list(model.species.values()) if self.other else [model]

    def lone_speed(self):
        model = self.models()[0]
        return model.settling * (1 + model.anisotropy)

    def duration(self):
        clearing_rate = self.lone_speed() * (abs(self.down) / self.lengths).sum()
        return (TILTED_FALL if self.tilt else FALL) / clearing_rate

    def rods(self, seed):
        random, mixed = np.random.default_rng(seed), self.suspension().well_mixed(seed)
        fields = list(mixed.values()) if self.other else [mixed]
        places = [
            np.hstack([self._places(field, random) for _ in range(self.pieces)]) for field in fields
        ]
        parameters = [
            (m.delta * field.particle_volume, m.settling, m.anisotropy, m.shape_factor)
            for m, field in zip(self.models(), fields, strict=True)
        ]
        by_rod = np.repeat(parameters, [some.shape[1] for some in places], axis=0).T
        by_rod[0] /= self.pieces
        axes = random.normal(size=(3, by_rod.shape[1]))
        axes /= np.linalg.norm(axes, axis=0)
        return Rods(self.lengths, self.cells, np.hstack(places), axes, *by_rod, down=self.down)

    def _places(self, field, random):
        lengths = np.array(self.lengths)
        wanted = field.volume_fraction * lengths.prod() / field.particle_volume
        bins = bins_for(tuple(lengths), wanted / PARTICLES_PER_BIN)
        binned = Box.from_axes([(0, *axis) for axis in zip(lengths, bins, strict=True)])
        fractions = field.cell_averages(binned, binned.whole)
        counts = np.rint(fractions * binned.cell_volume / field.particle_volume).astype(int)
        corners = np.repeat(np.indices(bins).reshape(3, -1), counts.ravel(), axis=1)
        places = random.permutation((corners + random.random(corners.shape)).T / bins)
        # The counts are a few too many or too few.
        spare = random.random((max(0, round(wanted) - len(places)), 3))
        return (np.concatenate([places, spare])[: round(wanted)] * lengths).T

    def by_every_rod(self, seed):
        rods, times = self.rods(seed), np.linspace(0, self.duration(), SAMPLES)
        cells_fallen = self.lone_speed() * self.duration() / self.cell
        steps = (TILTED_STEPS_A_CELL if self.tilt else STEPS_A_CELL) * cells_fallen
        dt = times[1] / np.ceil(round(steps / (SAMPLES - 1), 9))
        speeds, rows = [model.settling for model in self.models()], []
        for t in times:
            rods.advance(t, dt)
            rows.append([rods.statistics(rods.kind[1] == speed) for speed in speeds])
        speed, upright, count = (
            np.array([[kind[name] for kind in row] for row in rows])
            for name in ("settling_speed", "nz_nz", "count")
        )
        return self._outcome(speed, upright, 1 - count[-1] / count[0])

    def stored(self):
        """What `by_every_rod` gives for each seed. If the file lacks it, that takes minutes."""
        known = json.loads(STORED.read_text()) if STORED.exists() else {}
        if str(self) not in known:
            outcomes = [self.by_every_rod(seed) for seed in self.seeds]
            known[str(self)] = np.round(outcomes, 5).tolist()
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
            tilt=self.tilt,
            tfinal=self.duration(),
            num_output_times=1,
            history=True,
            progress=False,
        )
        claw.run()
        found = claw.history.interp(time=np.linspace(0, self.duration(), SAMPLES))
        speed, nn, mass, deposited = (
            found[f"{name}_by_species"].values if self.other else found[name].values[:, None]
            for name in ("settling_speed", "nn", "mass", "deposited")
        )
        return self._outcome(speed, nn[..., 2, 2], deposited[-1] / mass[0])

    def _outcome(self, speed, upright, landed):
        """From arrays over the samples and the kinds."""

        def mean(values):
            return np.trapezoid(values, axis=0) / (len(values) - 1)

        parts = mean(speed) / self.lone_speed(), mean(upright[SAMPLES // 2 :]), landed
        return Outcome(*(part if self.other else float(part[0]) for part in parts))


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
MIXED_FITTED = [
    Tank(0.0025, 10, (20, 20, 64), other=Kind(0.001, 10, 0.6)),
    Tank(0.0025, 10, (20, 20, 64), other=Kind(0.0025, 5, 0.5)),
    Tank(0.0005, 10, (20, 20, 64), other=Kind(0.002, 10, 0.7)),
    Tank(0.008, 7, (20, 20, 64), other=Kind(0.0005, 20)),
    Tank(0.003, 10, (20, 20, 64), other=Kind(0.0002, 10, 0.4)),
    Tank(0.0005, 20, (20, 20, 64), other=Kind(0.0005, 10, 0.5)),
    Tank(0.0025, 10, (20, 20, 64), other=Kind(0.002, 1, 0.18)),
    Tank(0.004, 10, (20, 20, 64), other=Kind(0.001, 10, density=1070)),
]
MIXED_NOT_FITTED = [
    Tank(0.0025, 10, (20, 20, 80), other=Kind(0.0025, 10, 0.7)),
    Tank(0.003, 12, (16, 24, 72), other=Kind(0.002, 7.2, 0.6)),
    Tank(0.004, 8, (24, 24, 64), other=Kind(0.0006, 8, 0.5)),
    Tank(0.001, 15, (18, 18, 72), other=Kind(0.004, 8, 0.7)),
    Tank(0.001, 20, (16, 16, 56), other=Kind(0.0004, 15, 0.6)),
    Tank(0.003, 10, (20, 20, 64), other=Kind(0.002, 10, density=1660)),
    Tank(0.003, 10, (20, 20, 64), other=Kind(0.001, 1, 0.13)),
    Tank(0.003, 10, (20, 20, 64), other=Kind(0.002, 10, density=300)),
]
TILTED = [
    Tank(fraction, ratio, cells, tilt=tilt)
    for fraction, ratio, cells in (
        (0.005, 10, (20, 20, 64)),
        (0.002, 10, (24, 16, 72)),
        (0.001, 20, (16, 16, 48)),
        (0.0025, 10, (32, 32, 64)),
    )
    for tilt in (20, 45)
]
TILTED_SMOOTH = [Tank(0.002, 10, (16, 16, 48), tilt=tilt, pieces=8) for tilt in (20, 45)]
