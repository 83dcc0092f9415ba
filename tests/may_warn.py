"""Marks for tests that may give one of our warnings, which are errors elsewhere. Say why at each.

A test that is about the warning uses pytest.warns instead.
"""

import pytest

negative_density = pytest.mark.filterwarnings("ignore:.*the density is negative")
unphysical_orientation = pytest.mark.filterwarnings("ignore:.*the orientation is unphysical")
growing_mode = pytest.mark.filterwarnings("ignore:.*the truncated system has a growing mode")
low_ceiling = pytest.mark.filterwarnings("ignore:.*the ceiling")
slow_convergence = pytest.mark.filterwarnings("ignore:.*the density converges more slowly")
