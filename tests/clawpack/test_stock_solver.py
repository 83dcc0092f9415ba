"""Our Riemann solvers and source step in unmodified PyClaw solvers."""

import numpy as np
import pytest
from clawpack import pyclaw
from helpers import box, controller, finished, largest, model_for, orders_of, solve, swirl, wavy

import riemann_moments as rm
from riemann_moments.physics.basis import X, Z
from riemann_moments.physics.system import MomentSystem

SOLVERS = {1: pyclaw.ClawSolver1D, 2: pyclaw.ClawSolver2D, 3: pyclaw.ClawSolver3D}
VELOCITY = {
    1: lambda x: np.sin(np.pi * x / 10),
    2: swirl,
    3: lambda x, y, z: (np.sin(np.pi * y / 5), np.cos(np.pi * z / 7), np.sin(np.pi * x / 6)),
}


def stock_run(model, domain, kernel="fortran", boundaries=None, steps=10, dt=0.1, **start):
    solver = SOLVERS[domain.num_dim]()
    rm.attach(solver, model, kernel)
    solver.bc_lower = solver.bc_upper = boundaries or [pyclaw.BC.periodic] * domain.num_dim
    solver.limiters, solver.dt_variable, solver.dt = pyclaw.limiters.tvd.MC, False, dt
    solution = pyclaw.Solution(rm.initial_state(model, domain, **start), domain)
    for _ in range(steps):
        solver.evolve_to_time(solution)
    return rm.to_xarray(solution)


@pytest.mark.parametrize("kernel", ["fortran", "python"])
@pytest.mark.parametrize("cells", [(30,), (14, 11), (8, 7, 9)], ids=str)
def test_a_stock_solver_matches_the_frozen_flow(cells, kernel):
    model, start = model_for(cells), {"density": wavy, "velocity": VELOCITY[len(cells)]}
    stock = stock_run(model, box(cells), kernel, **start)
    claw = controller(model, cells, flow="frozen", tfinal=1, **start)
    claw.solver.dt_variable, claw.solver.dt_initial = False, 0.1
    # In 3D PyClaw's step is unsplit, and ours is not.
    assert largest(stock.moments - finished(claw).moments) < (1e-12 if len(cells) < 3 else 0.01)
    assert float(stock.rho.mean()) == pytest.approx(0.3, rel=1e-13)


def test_the_unsplit_3d_step_of_pyclaw_converges_to_ours():
    model, errors = rm.Model(1, 0.1, orientation="sphere"), []
    start = {"density": wavy, "velocity": VELOCITY[3]}
    for n in (12, 24):
        stock = stock_run(model, box([n] * 3), steps=n // 3, dt=1.8 / n, **start)
        errors.append(
            float(
                abs(
                    stock.rho - solve(model, [n] * 3, flow="frozen", tfinal=0.6, **start).rho
                ).mean()
            )
        )
    assert orders_of(errors)[0] > 1.7


def test_the_python_riemann_solver_in_pyclaws_python_kernel():
    model, domain = rm.Model(3, 0), box([40])
    solver = pyclaw.ClawSolver1D(rm.rp1_moments)
    solver.kernel_language, solver.fwave, solver.all_bcs = "Python", False, pyclaw.BC.periodic
    solver.num_eqn = solver.num_waves = model.size
    solver.limiters, solver.dt_variable, solver.dt = pyclaw.limiters.tvd.MC, False, 0.1
    state = pyclaw.State(domain, model.size)
    state.problem_data, state.q[...] = model.problem_data, rm.initial_state(model, domain, wavy).q
    solution = pyclaw.Solution(state, domain)
    solver.evolve_to_time(solution, 1.0)
    assert largest(solution.q - stock_run(model, domain, density=wavy).moments) < 1e-13


@pytest.mark.parametrize(("ixy", "axis", "across"), [(1, X, Z), (2, Z, X)])
def test_the_2d_solvers_split_the_flux_difference(ixy, axis, across):
    model, rng, system = rm.Model(3, 0), np.random.default_rng(0), MomentSystem("circle", 3)
    (left, right), aux = rng.normal(size=(2, 7, 5)), np.tile([[0.3], [1.4]], 5)
    wave, _, amdq, apdq = rm.rpn2_moments(ixy, left, right, aux, aux, model.problem_data)
    np.testing.assert_allclose(wave.sum(axis=1), right - left, atol=1e-13)
    np.testing.assert_allclose(
        amdq + apdq, (system.flux(axis) + aux[ixy - 1, 0] * np.eye(7)) @ (right - left), atol=1e-13
    )
    down, up = rm.rpt2_moments(ixy, 1, aux, aux, aux, left[:, 1:], model.problem_data)
    np.testing.assert_allclose(
        down + up, (system.flux(across) + aux[2 - ixy, 0] * np.eye(7)) @ left[:, 1:], atol=1e-13
    )


@pytest.mark.parametrize("ndim", [1, 2])
def test_a_wall_is_a_mirror(ndim):
    def density(x, z=0):
        return 1 + 0.5 * np.cos(np.pi * x / 10) + 0.2 * np.sin(2 * np.pi * z / 15)

    def velocity(x, z):
        return swirl(x, z)[0] - 0.3, swirl(x, z)[1]

    model, start = (
        rm.Model(3, 0.1),
        {"density": density, "velocity": velocity if ndim == 2 else None},
    )
    walls = [pyclaw.BC.wall, pyclaw.BC.periodic][:ndim]
    half = stock_run(model, box([16, 12][:ndim], [10, 15][:ndim]), boundaries=walls, **start)
    whole = stock_run(model, box([32, 12][:ndim]), **start)
    assert largest(half.moments.values - whole.moments.values[:, :16]) < 1e-12
    assert float(half.rho.mean()) == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize("ndim", [1, 2])
def test_uniform_shear_between_open_ends_reaches_its_steady_state(ndim):
    model, ends = rm.Model(6, 0.5), [pyclaw.BC.extrap] * ndim
    velocity = [lambda x: 0.5 * x, lambda x, z: (0, 0.5 * x)][ndim - 1]
    run = stock_run(
        model,
        box([8] * ndim, [4, 40][:ndim]),
        boundaries=ends,
        velocity=velocity,
        steps=100,
        dt=0.2,
    )
    exact = rm.steady_state(model, [[0, 0], [0.5, 0]])
    assert largest(run.moments.values.T - exact) < 1e-9


def relaxing(before=None, after=None):
    """C1 of uniform rods at t = 1. It starts at 0.1, and our source alone leaves 0.1 exp(-0.4)."""
    model, domain, solver = rm.Model(2, 0.1), box([32]), pyclaw.ClawSolver1D()
    state = rm.initial_state(model, domain, density=1, moments=[0.1, 0, 0, 0])
    solver.step_source, solver.all_bcs = before, pyclaw.BC.periodic
    rm.attach(solver, model)
    rm.attach(solver, model)
    if after:
        after(solver, state)
    solver.evolve_to_time(pyclaw.Solution(state, domain), 1)
    return state


def fade(solver, state, dt):
    state.q *= np.exp(-dt)


def wrap_our_source(solver, state):
    ours = solver.step_source
    solver.step_source = lambda *arguments: (ours(*arguments), fade(*arguments))


@pytest.mark.parametrize(
    "how", [{"before": fade}, {"after": wrap_our_source}], ids=["before", "after"]
)
def test_a_users_source_runs_beside_ours(how):
    assert relaxing(**how).q[1, 0] == pytest.approx(0.1 * np.exp(-1.4), rel=1e-5)


@pytest.mark.parametrize(("name", "value"), [("source_split", 0), ("step_source", fade)])
def test_leaving_out_our_source_is_reported(name, value):
    with pytest.warns(match=f"neither turn nor diffuse, because solver.{name}"):
        relaxing(after=lambda solver, state: setattr(solver, name, value))


def test_problem_data_cannot_mislabel_an_attached_solver():
    with pytest.warns(match="problem_data.'Dr'. = 5 has no effect"):
        state = relaxing(after=lambda solver, state: state.problem_data.update(Dr=5))
    assert rm.to_xarray(state).Dr == 0.1
