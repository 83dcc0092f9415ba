"""`convergence` over orders, and over grids with walls."""

from pathlib import Path

import may_warn
import numpy as np
import pytest
from helpers import assert_refused, command, finished, largest, spectral

import riemann_moments as rm
from riemann_moments.analysis.convergence import restricted


def rows_of(result, count):
    assert result.returncode == 0, result.stderr
    return [line.split() for line in result.stdout.splitlines()[1 : 1 + count]]


def test_the_errors_of_orders_are_those_of_the_spectral_solver():
    result = command("convergence", "shear", "order=1,2", "cells=4096", "tfinal=5")
    rows = rows_of(result, 3)
    assert rows[2][:2] == ["3", "reference"] and Path("_output/convergence.png").exists()
    exact = [
        spectral(rm.Model(order, 0.01), [1024], 5, 0.05, [100], lambda x: np.exp(-((x - 50) ** 2)))
        for order in (1, 2, 3)
    ]
    *densities, best = (run.fields([4096])["rho"] for run in exact)
    for row, rho in zip(rows, densities, strict=False):
        assert float(row[2]) == pytest.approx(abs(rho - best).mean() / abs(best).mean(), rel=0.02)
    speeds = [float(row[-2]) for row in rows]
    assert float(rows[0][5]) == pytest.approx(abs(speeds[0] / speeds[2] - 1), rel=0.02)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("order=2,1", "lowest first"),
        ("order=1,2 cells=8,16", "one of them at a time"),
        ("order=0,1", "order 0 is the density alone"),
        ("order=-1,1", "order on the circle"),
        ("order=1,2.5", "order"),
        ("order=2", "order=1,2,4"),
    ],
)
def test_bad_lists_are_refused(settings, words):
    assert_refused(command("convergence", "shear", *settings.split()), words)


def test_restriction_does_not_wrap_round_a_wall():
    def averages(across, up):
        x = np.diff(np.exp(np.linspace(0, 1, across + 1))) * across
        return np.outer(x, np.sinc(1 / up) * np.sin(2 * np.pi * (np.arange(up) + 0.5) / up))

    assert largest(restricted(averages(60, 50), [23, 33], [0]) - averages(23, 33)) < 1e-8


@may_warn.slow_convergence  # on so few cells
def test_grids_that_do_not_nest_in_a_closed_box():
    Path("setrun.py").write_text("""
from clawpack.clawutil import data
def density(x):
    return 1 + (x / 4) ** 2 * (3 - x / 2)
def setrun():
    rundata = data.ClawRunData("classic", 1)
    rundata.clawdata.lower, rundata.clawdata.upper, rundata.clawdata.tfinal = [0], [4], 1
    return rundata
""")
    settings = {"order": 1, "Dr": 1, "walls": "free-slip"}
    typed = [f"{name}={value}" for name, value in settings.items()]
    result = command("convergence", "setrun.py", "cells=24,40,64", *typed, "outdir=None")
    rows = rows_of(result, 1)
    coarse, fine = (
        finished(rm.from_setrun("setrun.py", cells=n, num_output_times=1, **settings))
        for n in (24, 960)
    )
    speed = float(rm.statistics(coarse).settling_speed)
    assert f"speed on these grids: {speed:.5g}, " in result.stdout
    true_error = largest(coarse.rho.values - fine.rho.coarsen(x=40).mean().values)
    assert float(rows[0][1]) == pytest.approx(true_error, rel=0.1)


@may_warn.slow_convergence  # the front under the lid
def test_a_tank_with_fields_a_history_and_a_stored_start():
    small = ["tank", "tfinal=100", "num_output_times=1"]
    assert command("run", *small, "cells=8x24", "outdir=first").returncode == 0
    for varied in (["order=1,2", "cells=8x24"], ["cells=8x24,12x36"]):
        for start in ([], ["start=first"]):
            result = command("convergence", "tank", "tfinal=150", *varied, *start, "outdir=None")
            assert all(0 < float(row[1]) < 1 for row in rows_of(result, 2))
    assert [path.name for path in Path().iterdir()] == ["first"]
