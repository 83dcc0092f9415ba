"""The intervals of `estimate`, on made-up data whose truth is known."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import riemann_moments as rm

TRIALS = 300
# With that many, 95% of intervals hold the truth if at least this share is seen to (1 in 1000).
LEAST_SHARE = stats.binom.ppf(1e-3, TRIALS, 0.95) / TRIALS


def made_up(cells, grid_errors, seeds=4, by_seed=0.0, noise=0.0, trials=TRIALS):
    """The truth is 1. A seed moves all grids alike, and each run has some noise of its own."""
    random = np.random.default_rng(len(cells) + seeds)
    values = 1 + np.reshape(grid_errors, (-1, 1)) + by_seed * random.normal(size=(trials, 1, seeds))
    values = values + noise * random.normal(size=values.shape)
    return xr.DataArray(values, {"cells": list(cells)}, ("trial", "cells", "seed"))


def share_held(found):
    return float((abs(found.value - 1) <= found.error).mean())


@pytest.mark.parametrize("order", [1, 1.5, 2])
@pytest.mark.parametrize(
    ("cells", "seeds", "by_seed", "noise"),
    [
        ((12, 16, 24), 4, 0.02, 0.002),
        ((16, 32, 64), 3, 0, 0.004),
        ((16, 24, 32, 48), 8, 0.01, 1e-3),
    ],
)
def test_intervals_hold_the_truth_and_are_not_needlessly_wide(cells, seeds, by_seed, noise, order):
    powers = (np.array(cells) / cells[-1]) ** -float(order)
    found = rm.estimate(made_up(cells, -0.02 * powers, seeds, by_seed, noise))
    assert share_held(found) >= LEAST_SHARE and found.converged.mean() > 0.85

    # Student's interval for someone who is told the order, which three grids hardly show.
    weights = np.linalg.pinv(np.column_stack([powers**0, powers]))[0]
    spread = np.hypot(by_seed, noise * np.linalg.norm(weights)) / np.sqrt(seeds)
    assert found.error.median() < 3 * stats.t.ppf(0.975, seeds - 1) * spread


def test_seeds_alone_give_students_interval():
    values = made_up([16], 0, seeds=5, by_seed=0.1).isel(cells=0)
    found = rm.estimate(values)
    low, high = stats.t.interval(0.95, 4, values.mean("seed"), stats.sem(values, axis=1))
    np.testing.assert_allclose([found.value - found.error, found.value + found.error], [low, high])
    assert found.sampling_error.equals(found.error) and found.grid_error.isnull().all()


@pytest.mark.parametrize("scale", [1, -2e-5, 1e-200])
@pytest.mark.parametrize(
    "terms", [(1, 0, 0), (0, 1, 0), (1, 5, 0), (0, 1, 4), (0, 0, 1), (0, 0, 0)]
)
def test_grids_alone_are_extrapolated(terms, scale):
    cells = np.array([64, 16, 32])
    errors = sum(c * cells**-power for power, c in zip([1.0, 2.0, 3.0], terms, strict=True))
    found = rm.estimate(scale * made_up(cells, errors, 1, trials=1).squeeze())
    assert found.converged and np.isnan(found.sampling_error)
    assert float(found.grid_error / found.error) == pytest.approx(1)
    assert abs(found.value / scale - 1) <= found.error / abs(scale) <= errors[0] + 1e-12


@pytest.mark.parametrize("seeds", [1, 4])
@pytest.mark.parametrize(
    "errors",
    [0.05 * np.log([16, 24, 32, 48]), [0, 0.01, 0.03, 0.08], [0, 0.05, -0.05, 0.1]],
    ids=["creeping", "growing", "swinging"],
)
def test_values_that_do_not_converge_get_no_interval(errors, seeds):
    values = made_up([16, 24, 32, 48], errors, seeds, 0.01, 5e-4 * (seeds > 1), trials=20)
    found = rm.estimate(values)
    assert not found.converged.any() and np.isinf(found.error).all()
    np.testing.assert_allclose(found.value, values.isel(cells=-1).mean("seed"))


def test_a_grid_that_is_far_too_coarse_is_left_out():
    errors = [-0.3, *(0.01 * (np.array([16, 32, 64]) / 64) ** -2.0)]
    found = rm.estimate(made_up([4, 16, 32, 64], errors, 1, trials=1).squeeze())
    assert found.converged and abs(found.value - 1) < found.error < 0.01


@pytest.mark.parametrize("order", [1, 2])
def test_two_grids_allow_for_either_order_and_claim_no_convergence(order):
    found = rm.estimate(made_up([16, 32], [0.02 * 2**order, 0.02], 6, 0.005, 0.001))
    assert share_held(found) >= LEAST_SHARE and not found.converged.any()


def test_other_dimensions_labels_and_gaps():
    values = made_up([8, 16, 32], [0.16, 0.04, 0.01], by_seed=0.01, trials=3)
    values = values.assign_coords(trial=list("abc")).assign_attrs(units="m s-1")
    values[1, 0, 2] = np.nan
    found = rm.estimate(values.transpose("seed", "trial", "cells"))
    assert list(found.trial) == list("abc") and found.error.units == "m s-1"
    assert list(found.value.isnull()) == [False, True, False]
    np.testing.assert_allclose(np.hypot(found.sampling_error, found.grid_error), found.error)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([1, 2], "must be a DataArray"),
        (xr.DataArray([1, 2], dims="tilt"), "along 'cells' or 'seed'"),
        (xr.DataArray([1], dims="seed"), "two or more"),
        (xr.DataArray([1, 2], dims="cells"), "needs labels"),
        (xr.DataArray([1, 2], {"cells": ["8x24", "16x48"]}), "counts of cells"),
    ],
)
def test_refusals(values, words):
    with pytest.raises(rm.InputError, match=words):
        rm.estimate(values)
