"""`plot_field` and `animate`."""

import numpy as np
import pytest
from helpers import LENGTHS, controller, model_for
from PIL import Image
from riemann_moments.plotting import animate, plot_field

import riemann_moments as rm


def tank(cells, **keywords):
    model = model_for(cells, closure="aligned", units="SI")
    controller(model, cells, walls="no-slip", num_output_times=4, outdir="out", **keywords).run()
    return rm.open_run("out")


@pytest.mark.parametrize("cells", [(8, 12), (8, 5, 12)], ids=str)
def test_a_tank_stands_upright_and_to_scale(cells):
    run = tank(cells)
    for dataset in (
        run,
        run.isel(time=-1),
        run.transpose(..., "z", "x").isel(z=slice(None, None, -1)),
    ):
        axes, bar = plot_field(dataset).axes
        (image,) = axes.images
        right = run.rho.isel(time=-1, y=2, missing_dims="ignore")
        np.testing.assert_array_equal(image.get_array(), right.T)
        lengths = LENGTHS[len(cells)]
        np.testing.assert_allclose(image.get_extent(), [0, lengths[0], 0, lengths[-1]], atol=1e-12)
        assert (image.origin, axes.get_aspect(), axes.get_ylabel()) == ("lower", 1, "z (m)")
        assert "t = 2 s" in axes.get_title() and "volume fraction" in bar.get_ylabel()


def test_times_parts_and_other_fields():
    run = tank((8, 12))
    *panels, _ = plot_field(run, "w", time=[0.1, 1.4]).axes
    assert [axes.get_title() for axes in panels] == ["t = 0 s", "t = 1.5 s"]
    assert panels[0].images[0].get_clim() == panels[1].images[0].get_clim()
    lower = plot_field(run.sel(i="z", j="z", z=slice(0, 5)), "nn").axes[0]
    assert lower.images[0].get_extent() == pytest.approx([0, 20, 0, 5])
    assert lower.spines["top"].get_linewidth() < lower.spines["bottom"].get_linewidth()
    np.testing.assert_array_equal(
        plot_field(run, "deposit").axes[0].lines[0].get_ydata(), run.deposit[-1]
    )
    for keywords, words in [
        ({"name": "v"}, "it has rho"),
        ({"name": "nn"}, "sel"),
        ({"time": 9}, "0 to 2"),
    ]:
        with pytest.raises(rm.InputError, match=words):
            plot_field(run, **keywords)


@pytest.mark.parametrize("cells", [(16,), (8, 12), (4, 5, 6)], ids=str)
def test_an_animation_saves_every_frame_as_a_gif(cells):
    run = tank(cells, fields=["moments"])
    animate(run).save("run.gif")
    with Image.open("run.gif") as gif:
        assert gif.n_frames == 5
    with pytest.raises(rm.InputError, match="two or more frames"):
        animate(run.isel(time=0))
