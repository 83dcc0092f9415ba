"""Stored folders that hold more than whole frames. They are never regenerated."""

import shutil
from pathlib import Path

import numpy as np
from helpers import PROJECT, box, largest, solve

import riemann_moments as rm


def test_a_run_that_was_stopped_in_format_1_goes_on():
    """unbroken.npy holds the end of the same run, without the stop, by release 0.1.0."""
    claw = rm.resume(shutil.copytree(PROJECT / "tests/data/stopped_format1", "out"))
    assert claw.simulation.state.pending_source > 0
    claw.run()
    assert largest(claw.solution.q - np.load("out/unbroken.npy")) < 1e-12


def test_a_dataset_that_xarray_saved_can_start_a_run():
    final = solve(rm.Model(2, 0.1), (8, 6))
    final.to_netcdf("saved.nc", engine="h5netcdf")
    claw = rm.setup(rm.Model(2, 0.1), box((8, 6)), start="saved.nc", tfinal=3)
    assert claw.solution.t == 2 and largest(claw.solution.q - final.moments) == 0


def test_chosen_fields_a_history_and_a_gauge_of_format_2_open_and_go_on():
    """tests/data/format2/tank holds whole frames of the same run."""
    whole = shutil.copytree(PROJECT / "tests/data/format2/tank", "whole")
    study = shutil.copytree(PROJECT / "tests/data/study_format2", "study")
    for tfinal in (60, 90):
        if tfinal > 60:
            for folder in (whole, study):
                rm.resume(folder, tfinal=tfinal).run()
        exact, kept, history = rm.open_run(whole), rm.open_run(study), rm.open_history(study)
        assert list(kept.time) == list(exact.time) == list(range(0, tfinal + 1, 30))
        for name in ("rho", "nn"):
            assert largest(kept[name] - exact[name]) < 1e-7 * largest(exact.rho)
        for name, values in rm.statistics(exact).items():
            np.testing.assert_allclose(history[name].sel(time=exact.time), values, 1e-9, 1e-16)
        gauge = np.loadtxt(next(Path(study).rglob("gauge*.txt")))
        np.testing.assert_allclose(gauge[:, 0], history.time, rtol=1e-12)
        np.testing.assert_allclose(gauge[-1, 1], exact.rho[-1, 1, 2], rtol=1e-9)
