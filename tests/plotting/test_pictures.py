"""What the pictures show, in any units and with whatever a run has kept."""

import io
import itertools
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from helpers import command, controller, model_for, process
from PIL import Image
from riemann_moments.plotting import history
from riemann_moments.plotting.closing import closing_pictures
from riemann_moments.plotting.density import plot_density

import riemann_moments as rm
from riemann_moments import plotting

WALLS = {"x": "no-slip", "z": ("no-slip", "free-slip")}


def tank(cells=(8, 24), lengths=(1, 3), **changes):
    model = model_for(cells, units="SI", **changes)
    keywords = {"density": 2, "tfinal": 0.2, "walls": WALLS, "outdir": "tank"}
    controller(model, cells, lengths, **keywords).run()
    return rm.open_run("tank")


def panels(figure):
    return {axes.get_title(): axes for axes in figure.axes}


@pytest.mark.parametrize(("V", "a"), [(0.5, 0.4), (-2, -0.3)])
def test_the_history_of_any_particle(V, a):
    run = tank(settling=V, anisotropy=a, delta=V)
    drawn = panels(plotting.plot_history(run))
    speed, vertical, horizontal = (line.get_ydata() for line in drawn["mean settling speed"].lines)
    assert [speed[0], vertical[0], horizontal[0]] == pytest.approx([V + V * a / 2, V + V * a, V])
    deposited = 2 * abs(V) * (1 + a / 2) * 0.2
    assert drawn["mass"].lines[1].get_ydata() == pytest.approx([0, deposited])
    assert history.plot_deposit(run).axes[0].lines[-1].get_ydata() == pytest.approx([deposited] * 8)
    labels = drawn["mean settling speed"].get_ylabel(), drawn["mass"].get_xlabel()
    assert labels == ("speed (m/s)" if V > 0 else "downward speed (m/s)", "t (s)")
    assert list(panels(plotting.plot_history(run[["rho"]]))) == ["mass", "density"]


def test_a_tall_tank_keeps_its_shape_and_shows_its_walls():
    figure = plot_density(tank().isel(time=-1))
    figure.draw_without_rendering()
    axes, bar = figure.axes
    assert axes.bbox.height / axes.bbox.width == pytest.approx(3)
    assert axes.bbox.height > 0.7 * figure.bbox.height
    assert (axes.get_xlabel(), bar.get_ylabel()) == ("x (m)", "ρ (volume fraction)")
    assert figure.get_suptitle().endswith("t = 0.2 s")
    assert axes.spines["bottom"].get_linestyle() == "solid" != axes.spines["top"].get_linestyle()
    assert axes.spines["left"].get_linewidth() > bar.spines["outline"].get_linewidth()


@pytest.mark.parametrize("lengths", [(0.005, 0.12), (0.025, 0.15), (0.01, 0.02, 0.12), (1500, 900)])
def test_labels_have_room(lengths):
    figure = plot_density(tank([8] * len(lengths), lengths, settling=1e-3).isel(time=0))
    figure.draw_without_rendering()
    for axes in figure.axes[:-1]:
        low, high = axes.get_xlim()
        shown = [text for text in axes.get_xticklabels() if low <= text.get_position()[0] <= high]
        extents = [text.get_window_extent() for text in shown]
        assert extents and all(a.x1 < b.x0 for a, b in itertools.pairwise(extents))
        assert axes.yaxis.label.get_window_extent().x0 >= 0


def test_slices_name_their_planes():
    figure = plot_density(tank((5, 7, 9), (1, 2, 3)).isel(time=0))
    assert list(panels(figure))[:3] == ["y = 0.1429 m", "x = 0.5 m", "z = 1.5 m"]


@pytest.mark.parametrize(("cells", "lengths"), [((40, 120), (1, 3)), ((90, 30), (1, 1))])
def test_strokes_leave_the_density_in_view(cells, lengths):
    claw = controller(rm.Model(1, 0), cells, lengths, density=1, moments=[0.1, 0.22])
    figure = plot_density(rm.to_xarray(claw.solution))
    axes = figure.axes[0]
    assert np.arctan2(axes.collections[0].V, axes.collections[0].U) == pytest.approx(
        np.arctan2(0.22, 0.1) / 2
    )
    with_strokes = np.array(Image.open(io.BytesIO(figure._repr_png_())))
    axes.collections[0].remove()
    figure.set_layout_engine("none")
    without = np.array(Image.open(io.BytesIO(figure._repr_png_())))
    touched = (with_strokes != without).any(axis=2).sum() / (axes.bbox.width * axes.bbox.height)
    assert 0.01 < touched < 0.1


def test_the_density_and_strokes_from_whatever_holds_them():
    frame = tank().isel(time=-1)
    whole = plot_density(frame).axes[0]
    for name in ("nn", "moments"):
        axes = plot_density(frame[[name]]).axes[0]
        np.testing.assert_allclose(axes.images[0].get_array(), frame.rho.T, atol=1e-14)
        np.testing.assert_allclose(axes.collections[0].U, whole.collections[0].U, atol=1e-7)
    assert plot_density(frame[["w"]]).axes[1].get_ylabel() == "w (m/s)"
    with pytest.raises(rm.InputError, match="needs the moments"):
        plotting.plot_distribution(frame[["rho"]])


def test_pyplot_shows_a_figure_unless_a_notebook_has():
    Path("inline_screen.py").write_text(
        "from matplotlib.backends.backend_agg import FigureCanvasAgg as FigureCanvas"
    )
    tank()
    script = """
import matplotlib.pyplot as plt
import riemann_moments as rm
from riemann_moments import plotting
for backend in ("agg", "module://inline_screen"):
    plt.switch_backend(backend)
    figure = plotting.plot_distribution(rm.open_run("tank"))
    waiting = len(plt.get_fignums())
    figure._repr_mimebundle_()
    print(waiting, len(plt.get_fignums()))
"""
    result = process(sys.executable, "-c", script)
    assert result.stdout.split() == ["0", "0", "1", "0"], result.stderr


@pytest.mark.parametrize(
    ("cells", "fields", "figures"),
    [((6, 8), ["w"], [2]), ((6, 8), ["nn"], [0]), ((4, 5, 6), ["deposit"], [])],
)
def test_plot_with_few_fields(cells, fields, figures):
    times = {"output_times": [0.5], "tfinal": 0.5}
    claw = controller(model_for(cells), cells, walls=WALLS, fields=fields, outdir="out", **times)
    claw.run()
    assert Image.open(closing_pictures(claw)[0]).width > 300
    result = command("plot", "out")
    assert (result.returncode, result.stderr) == (0, "")
    drawn = {path.stem for path in Path("out/_plots").glob("*.png")}
    assert {int(name[-1]) for name in drawn if name.startswith("frame")} == set(figures)
    assert {"history", "orientation"} <= drawn


def test_plot_draws_the_recorded_history():
    own = {"$x_$": lambda solution: solution.t**2}
    controller(rm.Model(1, 1), (64,), history=own, fields=["order"], outdir="out").run()
    with mock.patch.object(history, "plot_history", wraps=history.plot_history) as drawing:
        assert command("plot", "out").returncode == 0
    (recorded,) = drawing.call_args.args
    times, squares = panels(plotting.plot_history(recorded))["$x_$"].lines[0].get_data()
    assert len(times) > 2 and squares == pytest.approx(times**2)
