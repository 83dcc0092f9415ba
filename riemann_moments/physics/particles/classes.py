"""Cuts a measured population into a few classes by settling speed.

In a still column, a class lands just as its members do until the fastest of them have all landed,
and again once the slowest have. Between, it is ahead of them. Classes do not overlap in speed, so
only one is ahead at a time, and we place the cuts to make the largest lead as small as can be.
"""

import bisect
import itertools

import numpy as np

from .inertia import slowing
from .shapes import Numbers, Particle, particle_of
from .sizes import Sizes

HALVINGS = 36  # of the bracket around the least lead


def classes_of(sizes: Sizes, buoyancy: float, inertia: float) -> list[tuple[Particle, float]]:
    """Each class's particle and share of the volume, slowest first, for δ and the liquid's Re."""
    law = SpeedLaw(sizes.shape, buoyancy, inertia)
    length, diameter, share = sizes._members()
    speed = law.speed(length, diameter)
    speeds, rank = np.unique(speed, return_inverse=True)
    cuts = Ranking(speeds, np.bincount(rank, share)).best_cuts(min(sizes.classes, len(speeds)))
    classes = []
    for first, end in itertools.pairwise(cuts):
        members = (first <= rank) & (rank < end)
        particle = law.stand_in(length[members], diameter[members], share[members], speed[members])
        classes.append((particle, float(share[members].sum())))
    return classes


class SpeedLaw:
    """The speeds of particles of one shape and density in one liquid."""

    def __init__(self, shape: type[Particle], buoyancy: float, inertia: float) -> None:
        self.shape, self.buoyancy, self.inertia = shape, buoyancy, inertia

    def speed(self, length: Numbers, diameter: Numbers) -> Numbers:
        """V (1 + a/3) over δ, which also ranks particles that rise, or do not settle at all."""
        volume, drag = (
            self.shape._volume_of(length, diameter),
            self.shape._drag_of(length, diameter),
        )
        stokes = volume / drag.across * (1 + drag.anisotropy / 3)
        return stokes / slowing(self.buoyancy * volume, self.inertia)

    def stand_in(
        self, length: np.ndarray, diameter: np.ndarray, share: np.ndarray, speed: np.ndarray
    ) -> Particle:
        """The particle that has the mean speed of these.

        It lies on the line from their mean size to their fastest or slowest member, in logarithms.
        So it keeps a diameter or an aspect ratio that they have in common.
        """
        wanted = np.average(speed, weights=share)
        extents, ratios = np.array([length, diameter]), length / diameter
        mean = np.exp(np.average(np.log(extents), axis=1, weights=share))
        end = extents[:, speed.argmax() if self.speed(*mean) < wanted else speed.argmin()]

        def excess(part: float) -> float:
            return self.speed(*(mean * (end / mean) ** part)) / wanted - 1

        if not excess(0) * excess(1) < 0:  # one end is right to round-off
            part = min(1, 0, key=lambda part: abs(excess(part)))
        else:
            from scipy.optimize import brentq  # slow to import, and a Model needs none

            part = brentq(excess, 0, 1, xtol=1e-14)
        # Round-off must not take it beyond its members, who may be the shortest that can be.
        its_length, its_diameter = np.clip(
            mean * (end / mean) ** part, extents.min(axis=1), extents.max(axis=1)
        )
        if not ratios.min() <= its_length / its_diameter <= ratios.max():
            its_length = its_diameter * np.clip(
                its_length / its_diameter, ratios.min(), ratios.max()
            )
        return particle_of(self.shape, its_length, its_diameter)


class Ranking:
    """Distinct speeds in rising order, with their shares. A class is a run of them, first:end."""

    def __init__(self, speeds: np.ndarray, shares: np.ndarray) -> None:
        self.speeds = speeds
        self.share_below = np.cumsum(np.r_[0, shares])
        self.flux_below = np.cumsum(np.r_[0, shares * speeds])

    def lead(self, first: int, end: int) -> float:
        """The share that is still to land when the class, at its mean speed, has all landed."""
        share = self.share_below[end] - self.share_below[first]
        flux = self.flux_below[end] - self.flux_below[first]
        if not (share > 0 and flux > 0):  # lost in the sums' round-off
            return 0.0
        middle = min(max(int(self.speeds.searchsorted(flux / share)), first), end)
        slower_share = self.share_below[middle] - self.share_below[first]
        slower_flux = self.flux_below[middle] - self.flux_below[first]
        return slower_share - slower_flux * share / flux

    def best_cuts(self, classes: int) -> list[int]:
        """The first entry of each class, and the end of the last."""
        too_small, enough = 0.0, 1.0
        for _ in range(HALVINGS):
            middle = (too_small + enough) / 2
            if self._cuts(classes, middle)[-1] == len(self.speeds):
                enough = middle
            else:
                too_small = middle
        return self._cuts(classes, enough)

    def _cuts(self, classes: int, lead: float) -> list[int]:
        """Each class takes all that this lead allows, but leaves an entry for each later one."""
        cuts = [0]
        for later in reversed(range(classes)):
            ends = range(cuts[-1] + 2, len(self.speeds) - later + 1)
            further = bisect.bisect_right(ends, lead, key=lambda end: self.lead(cuts[-1], end))
            cuts.append(cuts[-1] + 1 + further)
        return cuts
