"""Whole runs against closed forms and symmetries."""

import may_warn
import numpy as np
import pytest
from helpers import box, controller, finished, largest, layer, orders_of, solve, spectral, wavy
from test_model import SHEAR_STATES

import riemann_moments as rm
from riemann_moments.analysis.stability import Background, linearised
from riemann_moments.physics.basis import basis_for


def vortex(x, z, t, Re):
    fading, a, b = 2 * np.exp(-8 * np.pi**2 * t / Re), 2 * np.pi * (x - t), 2 * np.pi * (z - t)
    return 1 - fading * np.cos(a) * np.sin(b), 1 + fading * np.sin(a) * np.cos(b)


@pytest.mark.parametrize("flow", ["exponential", "crank-nicolson"])
@pytest.mark.parametrize("Re", [30, 1e4])
@may_warn.negative_density  # N = 1 cannot follow this strain, but the rods do not move the fluid
@may_warn.unphysical_orientation
def test_travelling_vortex(flow, Re):
    errors = []
    for n in (24, 48, 96):
        start = {"density": 1, "velocity": lambda x, z: vortex(x, z, 0, Re)}
        run = solve(rm.Model(1, 1, Re=Re, delta=0), [n, n], [1, 1], tfinal=0.3, flow=flow, **start)
        u, w = vortex(run.x, run.z, 0.3, Re)
        average = np.sinc(1 / n) ** 2
        errors.append([largest(a - 1 - average * (b - 1)) for a, b in ((run.u, u), (run.w, w))])
    assert orders_of(errors).min() >= 1.8


@pytest.mark.parametrize("flow", ["exponential", "crank-nicolson", "frozen"])
@pytest.mark.parametrize("cells", [(18, 13), (8, 7, 10)])
def test_face_velocities_are_divergence_free(flow, cells):
    model = rm.Model(1, 0.5, orientation="sphere", Re=3)
    claw = controller(model, cells, flow=flow, velocity=lambda *p: [wavy(*p)] * len(p))
    claw.run()
    run = claw.simulation
    for velocity in (claw.solution.aux, run.grid.interior(run.flow.midway)):
        change = sum(
            (np.roll(velocity[a], -1, a) - velocity[a]) / h for a, h in enumerate(run.grid.delta)
        )
        assert largest(change) < 1e-14 and np.ptp(velocity[0]) > 0.01


@pytest.mark.parametrize("kernel", ["fused", "python"])
@pytest.mark.parametrize("Dr", [1, 1000])
def test_a_run_reaches_the_steady_states(kernel, Dr):
    # Four long stretches of constant shear, each followed by its mirror image.
    cells, slopes = 8 * 40, np.repeat([[r, -r] for r in SHEAR_STATES], 40) * Dr
    faces = np.r_[0, np.cumsum(slopes)] * 1e4
    run = solve(
        rm.Model(20, Dr), [cells], [cells * 1e4], density=1, tfinal=5e4, flow="frozen",
        kernel=kernel, velocity=lambda x: np.interp(x, np.arange(cells + 1) * 1e4, faces),
    )  # fmt: skip
    np.testing.assert_allclose(run.moments[1:3, 20::80].T, list(SHEAR_STATES.values()), atol=1e-7)


@pytest.mark.parametrize("shear", [1, 1e2, 1e5])
@pytest.mark.parametrize("order", [1, 20, 64])
@may_warn.unphysical_orientation  # without diffusion, no truncation is enough
def test_strong_shear_without_diffusion_stays_bounded(order, shear):
    velocity = lambda x: shear * np.sin(np.pi * x / 10)  # noqa: E731
    run = solve(rm.Model(order, 0), [32], density=1, velocity=velocity, flow="frozen", tfinal=3)
    assert largest(run.moments) < 5 and float(run.rho.mean()) == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize(
    ("orientation", "speed", "d"), [("circle", 3 / 2, 2), ("sphere", 4 / 3, 3)]
)
def test_settling_speed_and_diffusivity_of_isotropic_rods(orientation, speed, d):
    model, k = rm.Model(2, 1e4, delta=0, gamma=0.4, orientation=orientation), 2 * np.pi / 15
    run = solve(model, [4, 256], density=lambda x, z: 1 + 0.5 * np.cos(k * z), limiter="mp5")
    wave = complex((run.rho * np.exp(-1j * k * run.z)).mean()) * 4
    assert np.angle(wave) / (2 * k) == pytest.approx(speed, rel=1e-3)
    assert -np.log(abs(wave)) / (2 * k**2) == pytest.approx(0.4 * (1 + 1 / d), rel=5e-3)


def test_diffusion_does_not_limit_the_step():
    steps = []
    for gamma in (0, 1000):
        claw = controller(rm.Model(3, 0.1, delta=0, gamma=gamma), [64, 48])
        run = finished(claw)
        steps.append(claw.solver.status["numsteps"])
    assert steps[1] <= steps[0] + 1 and largest(run.rho - 0.3) < 1e-10


@pytest.mark.parametrize("Re", [1, 1e-4])
def test_strong_elastic_stress_is_stable(Re):
    model = rm.Model(2, 0.01, Re=Re, gamma=5, delta=4)
    run = solve(model, [32, 24], density=lambda x, z: 5 * wavy(x, z), tfinal=6)
    assert largest(run.rho - 1.5) < 0.05 and largest(run.w) < 1


@pytest.mark.parametrize("k", [0.1, 0.3, 1, 3])
@pytest.mark.parametrize(
    "model",
    [rm.Model(10, 0.1), rm.Model(10, 0.01), rm.Model(3, 0.2, 0.5, 2, 0.05, "sphere")],
    ids=["Dr=0.1", "Dr=0.01", "sphere"],
)
def test_a_single_wave_grows_at_the_predicted_rate(model, k):
    rates, vectors = np.linalg.eig(linearised([Background(model, 1)], model.Re, k))
    mode = vectors[:, rates.real.argmax()]

    def wave(x):
        return 1e-7 * np.multiply.outer(mode, np.exp(1j * k * x)).real

    claw = controller(
        model, [512], [2 * np.pi / k], density=lambda x: 1 + wave(x)[0], tfinal=5, cfl=0.5,
        moments=lambda x: wave(x)[1:-1], velocity=lambda x: wave(x)[-1],
    )  # fmt: skip
    before, after = (
        np.linalg.norm(np.fft.rfft(run.moments)[:, 1])
        for run in (rm.to_xarray(claw.solution), finished(claw))
    )
    assert np.log(after / before) / 5 == pytest.approx(rm.growth_rate(model, k), rel=0.01)


def test_3d_without_y_is_2d():
    model = rm.Model(2, 0.1, orientation="sphere", gamma=0.1)
    flat = solve(model, [48, 40])
    deep = solve(model, [48, 3, 40], [20, 5, 15], density=lambda x, y, z: wavy(x, z))
    error = largest(flat.rho - spectral(model, [24, 24], 2, 0.05).fields([48, 40])["rho"])
    assert largest(deep.rho - flat.rho) < 2 * error and largest(deep.v) < 1e-14


def test_swapping_x_and_y():
    """The sweeps take x and y in turn, so the symmetry holds only as the grid gets fine."""
    model, differences = rm.Model(2, 0.1, orientation="sphere"), []
    for nx, ny, nz in ([24, 18, 20], [48, 36, 40]):
        run = solve(model, [nx, ny, nz])
        swapped = solve(model, [ny, nx, nz], [10, 12, 14], density=lambda x, y, z: wavy(y, x, z))
        pairs = (run.rho, swapped.rho), (run.u, swapped.v), (run.nn[0, 2], swapped.nn[1, 2])
        differences.append([largest(a.values - b.values.swapaxes(0, 1)) for a, b in pairs])
    assert orders_of(differences).min() > 1.8 and np.max(differences[-1]) < 5e-5


def test_a_run_stops_before_a_spurious_mode_grows():
    def cells(x, z):
        return 4 * np.sin(np.pi * x / 10) * np.cos(np.pi * z / 10), -4 * np.cos(
            np.pi * x / 10
        ) * np.sin(np.pi * z / 10)

    settings = {"density": 1, "velocity": cells, "flow": "frozen", "tfinal": 10}
    with pytest.raises(rm.SolverError, match="raise the order"):
        solve(rm.Model(1, 0.01, orientation="sphere"), [24, 24], [20, 20], **settings)
    solve(rm.Model(4, 0.05, orientation="sphere"), [24, 24], [20, 20], **settings)


@may_warn.negative_density  # the lowest orders are meant to be too low
def test_moments_approach_the_kinetic_solution():
    domain, case = box([1024], [100]), {"density": layer, "tfinal": 30, "limiter": "none"}
    kinetic = rm.solve_kinetic(
        rm.Model(1, 0.01), domain, angles=40, num_output_times=1, **case
    ).isel(time=-1)
    errors = [
        largest(solve(rm.Model(n, 0.01), [1024], [100], **case).rho - kinetic.rho)
        for n in (1, 2, 3, 10)
    ]
    np.testing.assert_allclose(errors[:3], [5.57e-2, 6.61e-3, 2.32e-3], rtol=0.05)
    assert errors[3] < 4e-4


def test_kinetic_solver_is_second_order():
    model, errors = rm.Model(16, 0.1, Re=2, balanced=False), []
    reference = spectral(model, [64], 3, 0.05)
    for cells in (128, 256, 512):
        run = rm.solve_kinetic(
            model, box([cells]), density=wavy, tfinal=3, angles=32, num_output_times=1
        )
        exact = reference.fields([cells])
        errors.append([float(abs(run[name][-1] - exact[name]).mean()) for name in ("rho", "w")])
    assert orders_of(errors).min() >= 1.8
    np.testing.assert_allclose(run.rho.mean("x"), 0.3, rtol=1e-13)


@pytest.mark.parametrize(("orientation", "order"), [("circle", 64), ("sphere", 12)])
def test_the_moments_that_a_mirror_turns_round(orientation, order):
    basis = basis_for(orientation, order)
    if orientation == "circle":
        sines = np.char.startswith(basis.labels, "S")
        expected = [sines, np.zeros_like(sines), sines]
    else:
        m = np.array([0] + [int(label.split(",")[1]) for label in basis.labels[1:]])
        expected = [(m < 0) != (m % 2 == 1), m < 0, m % 2 == 1]
    np.testing.assert_array_equal([basis.odd_in(axis) for axis in range(3)], expected)
