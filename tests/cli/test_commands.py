"""The command line, the examples and the pictures."""

import dataclasses
import os
import re
import shutil
import sys
from pathlib import Path

import may_warn
import numpy as np
import pytest
from helpers import (
    COMMAND,
    assert_refused,
    assert_same_run,
    command,
    controller,
    finished,
    largest,
    model_for,
    process,
    spectral,
)
from PIL import Image
from references import EXAMPLES, SMALL, STORED, small_run
from riemann_moments.plotting.strokes import mean_direction

import riemann_moments as rm
from riemann_moments import plotting
from riemann_moments.analysis.convergence import restricted
from riemann_moments.clawpack.setrun.settings import named

TINY = ["cells=32", "tfinal=1", "num_output_times=1"]


def test_help_and_version_load_nothing_heavy():
    result = process(sys.executable, "-X", "importtime", *COMMAND[1:], "--help")
    assert result.returncode == 0 and "convergence" in result.stdout
    assert not any(name in result.stderr for name in ("xarray", "scipy", "matplotlib", "h5py"))
    assert rm.__version__ in command("--version").stdout


COARSE = {"droplet": may_warn.negative_density}  # on 32 cells a side


@pytest.mark.parametrize("name", [pytest.param(n, marks=COARSE.get(n, ())) for n in EXAMPLES])
def test_examples_match_their_stored_output(name):
    assert name in command("examples").stdout and name in SMALL
    np.testing.assert_allclose(small_run(name), np.load(STORED)[name], rtol=0, atol=1e-8)


@may_warn.unphysical_orientation  # a few cells of the densest clusters, on so coarse a grid
def test_the_instability_forms_clusters():
    run = finished(rm.from_setrun("instability", cells=64))
    assert float(run.rho.std()) > 0.3


def test_settings_in_any_usual_spelling():
    assert (
        command(
            "run", "shear", *TINY, "Dr=0.1", "balanced=false", "limiter=mc", "outdir=a"
        ).returncode
        == 0
    )
    result = command("run", "shear", *TINY, "dr=1d-1", "Balanced=F", "limiter=MC", "outdir=é b")
    assert result.returncode == 0 and Image.open("é b/density.png").width > 500
    assert_same_run("a", "é b")
    assert rm.open_run("a").attrs.items() >= {"Dr": 0.1, "balanced": 0, "limiter": "mc"}.items()
    assert rm.from_setrun("droplet", cells="8x12", tolerance="1e-3").solution.q.shape == (9, 8, 12)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run shear Dr=0,1", "Dr must be a number, with a point"),
        ("run shear Dr=-0.1", "Dr must be zero or positive, got -0.1"),
        ("run shear tfinl=3", "unknown setting 'tfinl'; did you mean 'tfinal'?"),
        ("run shear Dr = 1", "key=value"),
        ("run shear cells=8x8", "cells"),
        ("run droplet cells=8,16", "as in 64x128"),
        ("run shear Dr=0.1,0.2", "Dr must be one number"),
        ("run shear order=1,2", "order must be one whole number"),
        ("run shear beta=1", "did you mean 'shape_factor'"),
        ("run droplet velocity=0,5", "in brackets"),
        ("run shear --Dr=1", "key=value, without dashes"),
        ("run droplet walls=x:no-slip,free-slip", "as in x:no-slip,z:no-slip/free-slip"),
        ("run droplet walls=z:no-slip,z:free-slip", "names z twice"),
        ("run droplet walls=y:no-slip", "'y'"),
        ("run droplet walls=sticky", "'sticky'"),
        ("run shear history=often", "history must be true or false"),
        ("run shear start=a outdir=./a", "riemann-moments resume a"),
        ("run shear Dr=1 dr=2", "twice"),
        ("run dropplet", "did you mean 'droplet'"),
        ("run", "CASE"),
        ("walk", "walk"),
        ("resume nowhere", "nowhere is not a folder"),
        ("resume nowhere Dr=1", "'Dr'"),
        ("resume old cells=64", "use `run` with start=old"),
        ("run tank volume_fraction=0.01", "edit it in setrun.py"),
        ("plot nowhere", "nowhere"),
        ("new drop case", "droplet"),
        ("convergence shear cells=64", "two or more grids"),
    ],
)
def test_bad_input_gets_one_line(line, words):
    assert_refused(command(*line.split()), words)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "line", [["run", "shear", *TINY], ["convergence", "shear", "cells=8,16", "tfinal=1"]]
)
@may_warn.slow_convergence  # 8 and 16 cells do not resolve the layer
def test_outdir_none_writes_nothing(line):
    result = command(*line, "outdir=None")
    assert result.returncode == 0 and "None" not in result.stdout
    assert not list(Path().iterdir())


def test_advice_is_in_the_callers_language():
    assert command("run", "shear", *TINY, "outdir=my run").returncode == 0
    again = command("run", "shear", *TINY, "outdir=my run")
    assert_refused(again, "overwrite=true", "riemann-moments resume 'my run'")
    with pytest.raises(rm.InputError, match=r"rm\.resume\('my run'\).*overwrite=True"):
        rm.from_setrun("shear", outdir="my run")


def test_text_is_read_as_the_value_that_it_spells():
    texts = {
        "fields": "rho,w", "history": "true", "Start": "coarse run", "velocity": "[0,1d-1]",
        "walls": "X:no-slip, z:no-slip/Free-slip", "tolerance": "None", "limiter": "none",
        "settling": "−2", "units": "none",
    }  # fmt: skip
    assert named(texts.items()) == {
        "fields": ["rho", "w"], "history": True, "start": "coarse run", "velocity": [0, 0.1],
        "walls": {"x": "no-slip", "z": ("no-slip", "free-slip")}, "tolerance": None,
        "limiter": "none", "settling": -2, "units": "none",
    }  # fmt: skip


def test_every_parameter_of_the_model_can_be_typed():
    model = rm.Model(
        2, 0.5, Re=0, delta=-2, gamma=0.25, orientation="sphere", balanced=False, settling=-3,
        anisotropy=0.5, shape_factor=0.75, interaction=0.01, closure="aligned", units="SI",
    )  # fmt: skip
    typed = named((name, str(value)) for name, value in dataclasses.asdict(model).items())
    assert rm.Model(**typed) == model


def test_times_in_single_precision_reach_tfinal():
    times = np.linspace(0, 0.3, 4, dtype="float32")
    controller(rm.Model(1, 0.1), [8], tfinal=0.3, output_times=times, outdir="out").run()
    assert list(rm.open_run("out").time) == [*times[:3], 0.3]
    with pytest.raises(rm.InputError, match=r"tfinal = 0\.3, got 0\.1 to 0\.3000001$"):
        controller(rm.Model(1, 0.1), [8], tfinal=0.3, output_times=[0.1, 0.3000001])


def test_a_new_case_runs_resumes_and_plots_with_its_own_setplot(monkeypatch):
    assert command("new", "shear", "my case").returncode == 0
    assert_refused(command("new", "shear", "my case"), "exists")
    monkeypatch.chdir("my case")
    text = Path("setplot.py").read_text()
    Path("setplot.py").write_text(
        text.replace("    return", "    plotdata.print_fignos = [1]\n    return")
    )
    for line in (
        ["run", "setrun.py", *TINY, "netcdf=true"],
        ["resume", "_output", "tfinal=2"],
        ["plot"],
    ):
        assert command(*line).returncode == 0
    assert sorted(p.name for p in Path("_output/_plots").glob("frame*.png")) == [
        f"frame000{n}fig1.png" for n in range(3)
    ]
    Path("setplot.py").write_text("import missing")
    assert_refused(command("plot"), "setplot.py, line 1", "missing")


@pytest.mark.parametrize(
    ("cells", "keywords"),
    [((24,), {"netcdf": False}), ((12, 9), {}), ((6, 5, 7), {"claw_format": "none"})],
    ids=str,
)
def test_plot_draws_every_frame(cells, keywords):
    controller(model_for(cells), cells, outdir="out [1]", **keywords).run()
    for age, path in enumerate(sorted(Path("out [1]").iterdir())):
        os.utime(path, (1e9 - 100 * age,) * 2)
    Path("out [1]/fort.q0001.bak").touch()
    Path("plots").mkdir()
    mine, stale = Path("plots/movie_talk.gif"), Path("plots/frame0007fig0.png")
    mine.touch()
    stale.touch()
    result = command("plot", "out [1]", "plotdir=plots")
    assert mine.exists() and not stale.exists()
    assert (result.returncode, result.stderr) == (0, "")
    links = re.findall(r'href ?= ?"([^#"]+)"', Path("plots/_PlotIndex.html").read_text())
    assert "frame0001fig0.html" in links and all(Path("plots", link).exists() for link in links)
    assert Image.open("plots/movie_fig0.gif").n_frames == 2
    assert (
        Path("plots/history.png").exists()
        == Path("plots/orientation.png").exists()
        == (len(cells) > 1)
    )
    assert Path("plots/slices0001.png").exists() == (len(cells) == 3)


def test_visclaw_draws_with_a_shipped_setplot_on_one_scale():
    from clawpack.visclaw.data import ClawPlotData
    from clawpack.visclaw.plotclaw import plotclaw

    controller(rm.Model(2, 0.1), (12, 9), outdir="out", claw_format="binary").run()
    plotclaw("out", "plots", shutil.copy(EXAMPLES["droplet"] / "setplot.py", "."))
    assert Path("plots/frame0001fig0.png").exists()
    plotdata, rho = ClawPlotData(), rm.open_run("out").rho
    plotdata.outdir = "out"
    (axes,) = plotting.setplot(plotdata).plotfigure_dict["Density"].plotaxes_dict.values()
    (item,) = axes.plotitem_dict.values()
    assert (item.imshow_cmin, item.imshow_cmax, axes.ylabel) == (rho.min(), rho.max(), "z")


def test_what_the_pictures_show():
    angle, model = 0.4, rm.Model(1, 0, balanced=False, delta=0.5)
    tilt = 0.2 * np.array([np.cos(2 * angle), np.sin(2 * angle)])
    controller(model, (4, 5), density=2, moments=tilt, outdir="out").run()
    run = rm.open_run("out")
    last = [axes.lines[0].get_ydata()[-1] for axes in plotting.plot_history(run).axes]
    np.testing.assert_allclose(last[:4], [600, 2 + 1.5 - tilt[0] / 2, (1 + tilt[0]) / 2, 2])
    along_x, along_z = mean_direction(np.array(2.0), 2 * tilt)
    theta, f = plotting.plot_distribution(run, x=3, time=0).axes[0].lines[0].get_data()
    assert (
        np.arctan2(along_z, along_x)
        == pytest.approx(angle)
        == pytest.approx(theta[f.argmax()] % np.pi, abs=0.01)
    )
    with pytest.raises(rm.InputError, match="x must be in the box"):
        plotting.plot_distribution(run, x=30)


def test_convergence_reports_the_true_error():
    result = command("convergence", "shear", "cells=384,512,1024", "tfinal=5", "limiter=mc")
    assert result.returncode == 0 and Path("_output/convergence.png").exists()
    rows = [line.split() for line in result.stdout.splitlines()[1:4]]
    exact = spectral(rm.Model(3, 0.01), [1024], 5, 0.05, [100], lambda x: np.exp(-((x - 50) ** 2)))
    for row in rows:
        run = finished(
            rm.from_setrun("shear", cells=row[0], tfinal=5, limiter="mc", num_output_times=1)
        )
        assert float(row[1]) == pytest.approx(
            largest(run.rho - exact.fields([int(row[0])])["rho"]), rel=0.15
        )
    assert float(rows[2][2]) == pytest.approx(
        np.log2(float(rows[1][1]) / float(rows[2][1])), abs=0.01
    )


def test_restriction_between_any_grids():
    def averages(*cells):
        x, z = (np.sinc(1 / n) * np.sin(2 * np.pi * (np.arange(n) + 0.5) / n + 1) for n in cells)
        return 2 + np.outer(x, z)

    assert largest(restricted(averages(60, 50), [20, 33]) - averages(20, 33)) < 1e-8


@may_warn.unphysical_orientation  # the paper's low orders, with little diffusion
def test_the_paper_in_quick_mode():
    assert command("paper", "page", "--quick").returncode == 0
    page = Path("page/index.html").read_text()
    assert page.count("<table>") == 2 and page.count("<img") == 14
    paper, mc, mp5 = page.split("<tr><td>3<td>512<td>")[1].split("\n")[0].split("<td>")[::2]
    assert paper == "8.41e-04"
    assert 0 < float(mp5) < float(paper)
    assert 0 < float(mc) < 1.3 * 4.1e-3  # MC clips the narrow peak; 4.1e-3 is today's error


def test_the_examples_of_experiments_end_in_their_own_pictures():
    settings = {"gap": "cells=8 tfinal=5", "current": "cells=60x8 tfinal=2", "settler": "cells=4x8"}
    for name, overrides in settings.items():
        result = command("run", name, *overrides.split(), "num_output_times=2", f"outdir={name}")
        assert result.returncode == 0 and f"picture: {name}/result.png" in result.stdout
    assert command("new", "current", "copy").returncode == 0
    assert "CC BY 4.0" in Path("copy/lock_releases_credit.txt").read_text()
    assert rm.from_setrun("copy", cells=8).simulation.grid.box.tilt == 7.2
