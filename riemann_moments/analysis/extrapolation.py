"""The limit of a number on ever finer grids, from its values on a few grids and seeds.

On a grid of n cells the mean over seeds is taken to be  limit + C n^(−p).  Fronts give an order p
near 1, and smooth flow one near 2. For each p, least squares give the limit as a weighted sum of
the grids, and the seeds' scatter gives that sum a t-distribution. These are mixed, each by how
likely its p is beforehand and how well it fits. The interval is the middle 95% of the mixture.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

CONFIDENCE = 0.95
# The orders, and the weight of each before any data are seen.
ORDERS = np.arange(10, 81) / 20
PRIOR = (
    0.35 * (ORDERS == 1)
    + 0.25 * (ORDERS == 2)
    + 0.32 * ((ORDERS > 0.85) & (ORDERS <= 2.2)) / 27
    + 0.02 * (ORDERS <= 0.85) / 8
    + 0.06 * (ORDERS > 2.2) / 36
)
# Values that go on changing like this have no limit, or one that is out of sight.
DIVERGING_ORDERS = np.array([-2, -1, -0.5, -0.25, -1e-3, 0.2, 0.35])
DIVERGING_PRIOR = 0.3  # all together, against 1 for the others
# No power law is exact. A grid may leave it by this share of its change in an e-fold refinement.
DEPARTURE = 0.015
MISFIT = 1e-3  # a fit that is less probable than this is none


class Limit(NamedTuple):
    """With the half width of its interval."""

    value: float
    error: float
    converged: bool


class Fits(NamedTuple):
    """For each order: the grids' weights in the limit, and the scaled sum of squared residuals."""

    weights: np.ndarray
    chi_square: np.ndarray


def limit_of(cells: np.ndarray, values: np.ndarray) -> Limit:
    """`values` is indexed [grid, seed], for two or more grids in rising order."""
    means, (grids, seeds) = values.mean(axis=1), values.shape
    # A seed moves all grids alike, which says nothing of the order. The rest is noise.
    freedom = (grids - 1) * (seeds - 1)
    residuals = values - means[:, None] - (values - means[:, None]).mean(axis=0)
    noise = (residuals**2).sum() / max(freedom, 1) / seeds
    noise += (1e-13 * abs(values).max()) ** 2 + (1e-6 * np.ptp(means)) ** 2 + 1e-300
    departures = (DEPARTURE * np.gradient(means, np.log(cells))) ** 2

    fits = _fits(ORDERS, cells, means, noise + departures)
    if grids > 2 and _chance(fits.chi_square.min(), grids - 2, freedom) < MISFIT:
        if grids > 3:  # the coarsest may be too coarse for any power law
            return limit_of(cells[1:], values[1:])
        return _without_power_law(cells, values)
    if grids > 2 and _diverges(cells, means, noise, freedom):
        return Limit(means[-1], math.inf, False)

    shares = special.softmax(np.log(PRIOR) + _log_likelihood(fits.chi_square, grids - 2, freedom))
    limits = fits.weights @ values  # [order, seed]
    sampling = limits.var(axis=1, ddof=1) / seeds if seeds > 1 else 0.0
    # In units of the t-distribution, whose tails are wider than those of the departures.
    t_freedom = seeds - 1 or math.inf
    narrowing = (special.ndtri(0.975) / special.stdtrit(t_freedom, 0.975)) ** 2
    scales = np.sqrt(sampling + narrowing * fits.weights**2 @ departures)
    low, high = _middle(shares, limits.mean(axis=1), scales, t_freedom)
    return Limit((low + high) / 2, (high - low) / 2, grids > 2)


def sampling_error(values: np.ndarray) -> float:
    """The half width of Student's interval for the mean over seeds, on a typical grid."""
    seeds = values.shape[1]
    variance = values.var(axis=1, ddof=1).mean()
    return special.stdtrit(seeds - 1, (1 + CONFIDENCE) / 2) * math.sqrt(variance / seeds)


def _fits(orders: np.ndarray, cells: np.ndarray, means: np.ndarray, variances: np.ndarray) -> Fits:
    share = variances.min() / variances
    share /= share.sum()
    powers = (cells / cells[-1]) ** -orders[:, None]
    centred = powers - (powers @ share)[:, None]
    to_slope = share * centred / (centred**2 @ share)[:, None]
    changes = means - share @ means
    residuals = changes - (to_slope @ changes)[:, None] * centred
    return Fits(share - (powers @ share)[:, None] * to_slope, residuals**2 @ (1 / variances))


def _log_likelihood(chi_square: np.ndarray, spare_grids: int, freedom: int) -> np.ndarray:
    """The noise is itself an estimate, with so many degrees of freedom; with one seed, none."""
    if not freedom:
        return -chi_square / 2
    return -(freedom + spare_grids) / 2 * np.log1p(chi_square / freedom)


def _chance(chi_square: float, spare_grids: int, freedom: int) -> float:
    return special.fdtrc(spare_grids, freedom or 1e6, chi_square / spare_grids)


def _diverges(cells: np.ndarray, means: np.ndarray, noise: float, freedom: int) -> bool:
    """Whether that is likelier than a limit. Departures are left out: they would excuse it."""

    def evidence(orders: np.ndarray, prior: np.ndarray | float) -> float:
        chi_square = _fits(orders, cells, means, np.full(len(cells), noise)).chi_square
        return special.logsumexp(_log_likelihood(chi_square, len(cells) - 2, freedom), b=prior)

    each = DIVERGING_PRIOR / len(DIVERGING_ORDERS)
    return evidence(DIVERGING_ORDERS, each) > evidence(ORDERS, PRIOR)


def _without_power_law(cells: np.ndarray, values: np.ndarray) -> Limit:
    """Three grids that swing, or settle faster than any order, converge if their changes halve."""
    means = values.mean(axis=1)
    before, last = abs(np.diff(means) / np.diff(np.log(cells)))
    if not last < before / 2:
        return Limit(means[-1], math.inf, False)
    sampling = sampling_error(values) if values.shape[1] > 1 else 0.0
    return Limit(means[-1], math.hypot(np.ptp(means), sampling), True)


def _middle(
    shares: np.ndarray, centres: np.ndarray, scales: np.ndarray, freedom: float
) -> tuple[float, float]:
    """The ends of the interval, for a mixture of t-distributions."""
    origin, reach = shares @ centres, np.ptp(centres) + 20 * scales.max()
    if not reach:
        return origin, origin
    centres, scales = (centres - origin) / reach, np.maximum(scales / reach, 1e-12)

    def quantile(level: float) -> float:
        def excess(x: float) -> float:
            return shares @ special.stdtr(freedom, (x - centres) / scales) - level

        return origin + reach * optimize.brentq(excess, -1.01, 1.01, xtol=1e-9)

    return quantile((1 - CONFIDENCE) / 2), quantile((1 + CONFIDENCE) / 2)
