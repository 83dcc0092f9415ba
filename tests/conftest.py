import gc
import os
import signal

# Tests run side by side; those that are about threads ask for them.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
# There may be more ranks than cores, so those that wait must not spin.
os.environ["MPIR_CVAR_POLLS_BEFORE_YIELD"] = os.environ["MPIR_CVAR_ENABLE_HEAVY_YIELD"] = "1"

import pytest
from hypothesis import settings

import riemann_moments  # noqa: F401  before any test imports PyClaw, which would write a log

# A shell's background jobs ignore SIGINT, and many tests stop a run with it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks through all that the tests have imported


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
