"""How the liquid's inertia slows a settling particle, and turns it broadside."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

from .shapes import Numbers, Particle

END_OF_DRAG_CURVE = 260  # its last piece is carried on beyond this Reynolds number
# F/π in powers of 1 − 1/r², for where its closed forms lose half their digits.
NEARLY_ROUND = 0.01
SERIES = (0, -811 / 1120, 5677 / 17600, 8410481 / 112112000, 126766771 / 3363360000)


def drag_curve(reynolds: Numbers) -> Numbers:
    """C: a sphere's drag over Stokes's, by Clift, Grace and Weber (1978)."""
    middle = np.clip(reynolds, 0.01, 20)
    return np.select(
        [reynolds < 0.01, reynolds <= 20],
        [1 + 3 * reynolds / 16, 1 + 0.1315 * middle ** (0.82 - 0.05 * np.log10(middle))],
        1 + 0.1935 * reynolds**0.6305,
    )


def slowing(weight: Numbers, inertia: float) -> Numbers:
    """The factor C by which a particle is slower than in Stokes flow.

    Its weight in the liquid and the liquid's `inertia`, or density, are each over the viscosity.
    """
    from scipy.optimize.elementwise import find_root  # slow to import, and a Model needs none

    # Re is that of the sphere with the particle's largest drag, 3π d. Stokes's speed is then
    # weight/(3π d), so d drops out.
    stokes_reynolds = inertia * np.abs(weight) / (3 * np.pi)
    # The curve steps up a little between its pieces. A bracket closes in on such a step too.
    return find_root(
        lambda factor, reynolds: factor - drag_curve(reynolds / factor),
        (0.5, 2 * drag_curve(stokes_reynolds)),
        args=(stokes_reynolds,),
    ).x


def torque(particle: Particle, settling: float, anisotropy: float, inertia: float) -> float:
    """κ = −F ρ_fluid ℓ³ V² (1 + a)/ζr, where ℓ is half the particle's largest extent."""
    half_span = max(particle.length, particle.diameter) / 2
    scale = inertia * half_span**3 / particle.drag.turning * settling**2 * (1 + anisotropy)
    return 0.0 - torque_coefficient(particle.aspect_ratio) * scale


def torque_coefficient(r: float) -> float:
    """F of Dabade, Marath and Subramanian (2015), for a spheroid of aspect ratio r."""
    elongation = (r - 1) * (r + 1) / r**2
    if abs(elongation) < NEARLY_ROUND:
        return math.pi * min(r, 1) ** 3 * float(polyval(elongation, SERIES))
    return _prolate(r) if r > 1 else _oblate(r)


def _prolate(r: float) -> float:
    e, A = math.sqrt((r - 1) * (r + 1)) / r, math.acosh(r)  # artanh e, also where e rounds to 1
    above = (
        -(420 * e + 2240 * e**3 + 4249 * e**5 - 2152 * e**7)
        + (420 + 3360 * e**2 + 1890 * e**4 - 1470 * e**6) * A
        - (1260 * e - 1995 * e**3 + 2730 * e**5 - 1995 * e**7) * A**2
    )
    below = 315 * ((e**2 + 1) * A - e) ** 2 * ((1 - 3 * e**2) * A - e)
    return math.pi * e**2 * above / below


def _oblate(r: float) -> float:
    e, A = math.sqrt((1 - r) * (1 + r)), math.acos(r)
    # The middle term's factor (1 − e²)/r is written as r, which keeps its digits for thin discs.
    above = (
        e * (-420 + 3500 * e**2 - 9989 * e**4 + 4757 * e**6)
        + 210 * r * (2 - 22 * e**2 + 47 * e**4 - 20 * e**6) * A
        + 105 * e * (12 - 17 * e**2 + 24 * e**4) * A**2
    )
    below = 315 * ((1 + 2 * e**2) * A - e * r) * ((2 * e**2 - 1) * A + e * r) ** 2
    return math.pi * e**2 * above / below
