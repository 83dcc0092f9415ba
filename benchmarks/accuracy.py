"""The time to a given error on the paper's droplet, against the spectral solver, on one thread."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import riemann_moments as rm
from riemann_moments.analysis.convergence import restricted
from riemann_moments.physics.basis import one_blas_thread

from .timing import Row, Work, at_most, quotient, times

TESTS = Path(__file__).parent.parent / "tests"
sys.path.append(str(TESTS))
from spectral import Spectral  # noqa: E402

PLOT = Path("_output_benchmarks/error_against_time.png")
TARGETS = {1e-2: 1 / 4, 1e-3: 1 / 2}  # our time over the spectral solver's, by error
GRIDS = {"mc": (128, 256, 512), "mp5": (96, 128, 132, 135, 144, 160, 192, 256, 270, 280, 288, 320)}
MODES = (64, 96, 100, 108, 128, 140, 144, 150, 160, 180)
STEPS = (24, 20, 18, 16, 14, 12)  # dt times the modes; too long a step blows up or adds error


class Trial(NamedTuple):
    """One run, which returns the density."""

    name: str
    work: Work
    seconds: float
    error: float


def _ours(cells: int, limiter: str) -> Work:
    def work() -> np.ndarray:
        settings = {"threads": 1, "progress": False, "num_output_times": 1}
        claw = rm.from_setrun("droplet", cells=cells, limiter=limiter, **settings)
        claw.run()
        return claw.solution.q[0]

    return work


def _spectral(modes: int, dt: float) -> Work:
    def density(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.exp(-0.025 * ((x - 50) ** 2 + (z - 75) ** 2))

    def work() -> np.ndarray:
        with np.errstate(all="ignore"), one_blas_thread():
            run = Spectral([100, 100], [modes] * 2, density, 4, 0.1, balanced=False).advance(15, dt)
            return run.sample(run.g.mass[0] * run.y[0], [256, 256])

    return work


def _trial(name: str, work: Work) -> Trial:
    exact = np.load(TESTS / "data/droplet.npz")["rho_Dr0.1_t15"].astype(float)
    results: list[np.ndarray] = []
    seconds = times(lambda: results.append(work()), rounds=1).item()
    return Trial(name, work, seconds, abs(results[0] - restricted(exact, results[0].shape)).max())


def _spectral_trials(modes: int) -> Iterator[Trial]:
    """Ever shorter steps, until the error no longer falls."""
    error = np.inf
    for dt in (product / modes for product in STEPS):
        trial = _trial(f"{modes}², dt = {dt:.3f}", _spectral(modes, dt))
        if trial.error < 1:
            yield trial
            if trial.error > 0.9 * error:
                return
            error = trial.error


def accuracy() -> Iterator[Row]:
    _ours(32, "mp5")()  # loads the modules
    trials = {kind: [_trial(f"{n}²", _ours(n, kind)) for n in GRIDS[kind]] for kind in GRIDS}
    trials["spectral"] = [trial for modes in MODES for trial in _spectral_trials(modes)]
    _plot(trials)
    yield at_most("`mp5`, droplet, 320²: density error", trials["mp5"][-1].error, 1e-3, "largest")
    for goal, target in TARGETS.items():
        ours, theirs = (
            min((t for t in trials[kind] if t.error <= goal), key=lambda t: t.seconds)
            for kind in ("mp5", "spectral")
        )
        a, b = times(ours.work, theirs.work, rounds=5)
        detail = f"{quotient(a, b, 's')}, on {ours.name} and {theirs.name}"
        yield at_most(f"Time to an error of {goal:g}, `mp5` over spectral", a / b, target, detail)


def _plot(trials: dict[str, list[Trial]]) -> None:
    figure = Figure((6.4, 4.4), layout="constrained")
    axes = figure.add_subplot(xlabel="seconds, one thread", ylabel="largest density error")
    for kind, tried in trials.items():
        unbeaten = [
            t for t in tried if not any(o.seconds < t.seconds and o.error < t.error for o in tried)
        ]
        unbeaten.sort(key=lambda t: t.seconds)
        axes.loglog([t.seconds for t in unbeaten], [t.error for t in unbeaten], "o-", label=kind)
        for end in (unbeaten[0], unbeaten[-1]):
            label = end.name.split(",")[0]
            axes.annotate(label, (end.seconds, end.error), (5, 4), textcoords="offset points")
    for goal in TARGETS:
        axes.axhline(goal, color="grey", linestyle=":")
    axes.set_title("Droplet, N = 4, Dr = 0.1, t = 15")
    axes.margins(0.1)
    axes.legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT)
