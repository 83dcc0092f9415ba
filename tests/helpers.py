"""Cases and shortcuts that the tests share."""

import contextlib
import functools
import io
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
from aligned import AlignedSpectral
from spectral import Spectral

import riemann_moments as rm
from riemann_moments import cli

PROJECT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "riemann_moments"]
LENGTHS = {1: [20], 2: [20, 15], 3: [12, 10, 14]}


def box(cells, lengths=None):
    names = {1: "x", 2: "xz", 3: "xyz"}[len(cells)]
    axes = zip(names, lengths or LENGTHS[len(cells)], cells, strict=True)
    return rm.box(**{name: (0, length, n) for name, length, n in axes})


def wavy(*points):
    """A smooth density without symmetry, periodic on LENGTHS."""
    phases = [2 * np.pi * p / n for p, n in zip(points, LENGTHS[len(points)], strict=True)]
    across = np.prod([np.cos(phase) for phase in phases[1:]], axis=0)
    return 0.3 + 0.2 * np.sin(phases[0] + 0.4) * across + 0.08 * np.cos(phases[0] + sum(phases))


def swirl(x, z):
    """A divergence-free velocity, periodic on LENGTHS."""
    a, b = 2 * np.pi * x / 20, 2 * np.pi * z / 15
    return 0.3 + np.sin(a) * np.cos(b), 0.5 - 0.75 * np.cos(a) * np.sin(b)


def layer(x):
    return np.exp(-((x - 50) ** 2))


def thin_layer(x):
    return np.exp(-10 * (x - 50) ** 2)


def droplet(x, z):
    return np.exp(-0.025 * ((x - 50) ** 2 + (z - 75) ** 2))


def model_for(cells, **changes):
    orientation = "sphere" if len(cells) == 3 else "circle"
    return rm.Model(**{"order": 2, "Dr": 0.1, "orientation": orientation} | changes)


def controller(model, cells, lengths=None, **keywords):
    frames = {} if "output_times" in keywords else {"num_output_times": 1}
    return rm.setup(
        model, box(cells, lengths), **{"density": wavy, "tfinal": 2} | frames | keywords
    )


def finished(claw):
    claw.run()
    return rm.to_xarray(claw.solution)


def solve(model, cells, lengths=None, **keywords):
    return finished(controller(model, cells, lengths, **keywords))


def spectral(model, cells, t, dt, lengths=None, density=wavy, velocity=None):
    parameters = model.problem_data
    solver = AlignedSpectral if parameters.pop("closure") == "aligned" else Spectral
    del parameters["units"]
    run = solver(lengths or LENGTHS[len(cells)], cells, density, **parameters)
    if velocity:
        axes = (np.arange(n) * length / n for n, length in zip(cells, run.lengths, strict=True))
        run.y[[-3, -1]] = run.fwd(np.array(velocity(*np.meshgrid(*axes, indexing="ij"))))
    # Its error is first order in the steps that span the viscous start.
    for power in (4, 3, 2, 1) if 0 < model.Re < 1 else ():
        run.advance(20 * dt / 6**power, dt / 6**power)
    return run.advance(t, dt)


shared_spectral = functools.cache(spectral)  # for those who do not advance it further


def falling_over_resting(model, t, cells=(96, 72), modes=(32, 24), **start):
    """For mp5, the ratios of the steps, and of the largest errors of ρ, w, ⟨nz²⟩ and ⟨nx nz⟩."""
    dt, found = min(0.03, 0.003 + model.Re / 8), []
    exact = shared_spectral(model, modes, t, dt, **start).fields(cells)
    for may_fall in (True, False):
        claw = controller(model, cells, tfinal=t, limiter="mp5", progress=False, **start)
        if not may_fall:
            claw.solver.dimensional_split = False
        run = finished(claw)
        fields = {"rho": run.rho, "w": run.w} | {f"n{i}_nz": run.nn.sel(i=i, j="z") for i in "zx"}
        errors = [largest(field.values - exact[name]) for name, field in fields.items()]
        found.append([claw.solver.status["numsteps"], *errors])
    return np.divide(*found)


def largest(difference):
    """The largest size in an array. A NaN is an error, which xarray's max would skip."""
    sizes = abs(np.asarray(difference))
    assert not np.isnan(sizes).any(), "the values hold NaN"
    return float(sizes.max())


def orders_of(errors):
    """The orders of convergence between grids that double."""
    return -np.diff(np.log2(errors), axis=0)


def command(*arguments):
    """The command line, within this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["riemann-moments", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
    ):
        try:
            cli.main()
        except SystemExit as stop:
            status = stop.code
    return SimpleNamespace(returncode=status, stdout=out.getvalue(), stderr=err.getvalue())


def process(*arguments, **keywords):
    keywords = {"capture_output": True, "text": True, "timeout": 120} | keywords
    return subprocess.run(list(map(str, arguments)), check=False, **keywords)


def assert_refused(result, *words):
    assert result.returncode == 2, result.stderr
    assert result.stderr.startswith("error: ") and result.stderr.count("\n") == 1, result.stderr
    for word in words:
        assert word in result.stderr


def assert_same_run(a, b, tolerance=0):
    a, b = rm.open_run(a), rm.open_run(b)
    np.testing.assert_allclose(a.time, b.time, rtol=tolerance)
    assert set(a.data_vars) == set(b.data_vars)
    for name in a.data_vars:
        # The fields are of order one. The bound is an exponential, of any size.
        relative = tolerance if name == "error_bound" else 0
        np.testing.assert_allclose(
            a[name], b[name], rtol=relative, atol=tolerance, equal_nan=False, err_msg=name
        )


def shifted(*points):
    return wavy(*(p + shift for p, shift in zip(points, (7, -3, 2), strict=False)))


SINKING = rm.Model(2, 0.1, dispersion=0.2, elasticity=0.3, torque=0.4)
RISING = rm.Model(
    2, 0.3, delta=-0.5, settling=-0.4, anisotropy=0.3, shape_factor=0.8, gamma=0.05, torque=-0.2
)
ROUND = rm.Model(0, 0, settling=0.7, anisotropy=0, shape_factor=0, closure="aligned")
# Names that a path, XML, JSON or Matplotlib would trip over.
RODS, DISCS, SAND = NAMES = ('../"rods" <µ>', "_$discs$ & 1/2", "sand")


def three_species(**shared):
    """Of unlike orders and closures. One rises."""
    models = replace(SINKING, order=1, closure="aligned"), replace(RISING, Dr=2), ROUND
    species = {name: replace(model, **shared) for name, model in zip(NAMES, models, strict=True)}
    return rm.Mixture(species, dict(zip(NAMES, (5, 2, 3), strict=True)))
