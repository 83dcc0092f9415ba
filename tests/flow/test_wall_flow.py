"""The flow between walls, against closed forms and the equations themselves."""

import itertools

import numpy as np
import pytest
from helpers import controller, finished, largest, model_for, orders_of, solve

import riemann_moments as rm
from riemann_moments.flow.walled import no_slip
from riemann_moments.flow.walled.box_solver import BoxSolver
from riemann_moments.mesh.box import Box
from riemann_moments.mesh.grid import Grid

ENDS = [None, "no-slip", "free-slip", ("no-slip", "free-slip"), ("free-slip", "no-slip")]


def neighbours(u, box, component, axis):
    """Below and above along an axis, by the textbook's staggered boundary conditions."""
    below, above = np.roll(u, 1, axis), np.roll(u, -1, axis)
    if axis != component and not box.is_periodic(axis):
        for values, end, kind in zip((below, above), (0, -1), box.boundaries[axis], strict=True):
            np.moveaxis(values, axis, 0)[end] = u.take(end, axis) * (-1 if kind == "no-slip" else 1)
    return below, above


def divergence(velocity, spacing):
    """On a closed axis the first face is a wall too, so it can stand for the last."""
    return sum((np.roll(velocity[a], -1, a) - velocity[a]) / h for a, h in enumerate(spacing))


def boxes():
    for x, z in itertools.product(ENDS, repeat=2):
        yield Box.from_axes([(0, 2, 19), (0, 3, 10)], {"x": x, "z": z})
    for x, y, z in [(1, 1, 1), (1, 0, 0), (0, 1, 0), (0, 0, 3), (1, 3, 0), (4, 0, 1), (2, 1, 4)]:
        walls = {"x": ENDS[x], "y": ENDS[y], "z": ENDS[z]}
        yield Box.from_axes([(0, 2, 18), (0, 1, 5), (0, 3, 7)], walls)


@pytest.mark.parametrize("fused", [True, False])
@pytest.mark.parametrize("alpha", [0, 1e-9, 30])
def test_the_solver_satisfies_the_staggered_equations(alpha, fused):
    for box in (box for box in boxes() if box.walls):
        grid = Grid(box)
        force, padded = grid.zeros(box.ndim), grid.zeros(box.ndim)
        f, u = grid.interior(force), grid.interior(padded)
        f[...] = np.random.default_rng(1).normal(size=f.shape)
        is_held = any("no-slip" in ends for ends in box.boundaries)
        if alpha < 1 and not is_held:
            f -= f.mean(axis=tuple(range(1, f.ndim)), keepdims=True)
        BoxSolver(grid, fused).solve(alpha, force, padded)
        assert largest(divergence(u, box.delta)) < 1e-14 * max(1, largest(u)) / min(box.delta)

        # What is left of the momentum equation must be the gradient of a pressure.
        rest = f - alpha * u
        for c, (axis, h) in itertools.product(range(box.ndim), enumerate(box.delta)):
            rest[c] += (sum(neighbours(u[c], box, c, axis)) - 2 * u[c]) / h**2
        for c in range(box.ndim):
            assert abs(rest[c].mean()) < 1e-8 if box.is_periodic(c) else not u[c].take(0, c).any()
        for a, b in itertools.combinations(range(box.ndim), 2):
            curl = np.diff(rest[a], axis=b).take(range(1, box.cells[a]), a) / box.delta[b]
            curl -= np.diff(rest[b], axis=a).take(range(1, box.cells[b]), b) / box.delta[a]
            assert largest(curl) < 1e-6, box.walls


@pytest.mark.parametrize("Re", [0, 1e-3])
@pytest.mark.parametrize("cells", [(32,), (32, 4), (32, 4, 5)], ids=str)
@pytest.mark.parametrize("upper", ["no-slip", "free-slip"])
def test_poiseuille_flow(cells, upper, Re):
    model = model_for(cells, Re=Re, delta=0.02, balanced=False, settling=0)
    run = solve(model, cells, [3, 1, 1][: len(cells)], density=2, walls={"x": ("no-slip", upper)})
    width, x, h = (3 if upper == "no-slip" else 6), run.x, 3 / 32
    exact = -0.02 * 2 * (x * (width - x) - h**2 / 12) / 2
    assert largest(run.w - exact) < 0.02 * 2 * h**2 / 5


def test_free_slip_walls_let_the_box_fall():
    for cells in ((8,), (8, 6), (5, 4, 6)):
        model = model_for(cells, Re=4, delta=3, balanced=False)
        run = solve(model, cells, density=0.5, walls={"x": "free-slip"})
        assert largest(run.w + 3 * 0.5 * 2 / 4) < 1e-12


@pytest.mark.parametrize(
    ("cells", "expected"), [((32, 32), 52.1601), ((64, 64), 52.2984), ((16, 16, 16), 61.4068)]
)
def test_slowest_decay_in_a_no_slip_box(cells, expected):
    def eddy(x, *others):
        a, b = np.pi * x, np.pi * others[-1]
        u, w = np.sin(a) ** 2 * np.sin(2 * b), -np.sin(2 * a) * np.sin(b) ** 2
        return [1e-6 * u, *[0] * (len(others) - 1), 1e-6 * w]

    model = model_for(cells, order=1, Re=50, delta=0, settling=0)
    claw = controller(model, cells, [1] * len(cells), density=1, velocity=eddy, walls="no-slip")
    claw.solver.dt_max, sizes = 0.025, []
    for t in (4, 5):
        claw.solver.evolve_to_time(claw.solution, t)
        sizes.append(np.linalg.norm(claw.solution.aux[:-1]))
    assert 50 * np.log(sizes[0] / sizes[1]) == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("Re", [0, 1e-3, 1])
@pytest.mark.parametrize("cells", [(64,), (24, 20), (12, 10, 8)], ids=str)
def test_free_slip_sides_are_half_a_periodic_box(cells, Re):
    def density(x, *others):
        across = np.prod([1 + 0.5 * np.sin(np.pi * p / 4 + 1) for p in others], axis=0)
        return 0.5 + 0.15 * np.cos(np.pi * x / 8) * across + 0.1 * np.cos(np.pi * x / 4)

    model, errors = model_for(cells, Re=Re, gamma=0.2, anisotropy=0.6), []
    case, lengths = (
        {"density": density, "tfinal": 1, "limiter": "none"},
        [8] * len(cells),
    )
    for n in (1, 2):
        half = [n * count for count in cells]
        claws = [
            controller(model, half, lengths, walls={"x": "free-slip"}, **case),
            controller(model, [2 * half[0], *half[1:]], [16, *lengths[1:]], **case),
        ]
        for claw in claws:  # the same steps in both, so that only the walls differ
            claw.solver.dt_variable, claw.solver.dt_initial = False, 1 / half[0]
        run, whole = map(finished, claws)
        difference = abs(run - whole.isel(x=slice(half[0])).assign_coords(x=run.x))
        errors.append([float(difference[name].mean()) for name in ("rho", "w", "nn")])
    assert orders_of(errors).min() >= 1.8, errors


def test_a_wall_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(no_slip, "MOST_ITERATIONS", 2)
    with pytest.raises(rm.SolverError, match="did not converge"):
        finished(controller(rm.Model(1, 0.1), (16, 16), walls="no-slip"))


@pytest.mark.parametrize("settling", [0, 1e-3])
def test_default_steps_follow_a_stirred_fluid_to_rest(settling):
    def eddy(x, z):
        a, b = np.pi * x, np.pi * z
        return 1e-3 * np.sin(a) ** 2 * np.sin(2 * b), -1e-3 * np.sin(2 * a) * np.sin(b) ** 2

    model, errors = rm.Model(1, 1, Re=5, delta=0, settling=settling), []
    for n in (32, 64):
        claws = [
            controller(model, (n, n), [1, 1], density=1, velocity=eddy, walls="no-slip", tfinal=0.3)
            for _ in range(2)
        ]
        claws[1].solver.dt_max = 1e-3
        found, resolved = (largest(finished(claw).w) for claw in claws)
        errors.append(abs(found / resolved - 1))
    assert errors[0] < 0.05 and orders_of(errors)[0] > 1.7, errors


def test_the_wall_solve_has_no_smallest_scale():
    model, cells = rm.Model(1, 0.1, Re=0), (10, 12)
    usual, tiny = (
        solve(model, cells, density=lambda x, z, s=scale: s * x, walls="no-slip", tfinal=0).w
        / scale
        for scale in (1, 1e-250)
    )
    assert largest(tiny - usual) < 1e-9 * largest(usual)


def test_steps_are_not_shortened_for_what_the_grid_cannot_hold():
    model = rm.Model(1, 1, Re=1e7, delta=1e7, settling=0)
    claw = controller(model, (24, 8), [8, 2], density=lambda x, z: 1.0 * (x < 4), walls="no-slip")
    claw.solver.limiters = "minmod"
    assert claw.run()["numsteps"] < 60
