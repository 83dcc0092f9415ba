"""A value with a unit is taken if that is SI, and refused otherwise, in every argument."""

import numpy as np
import pytest
import xarray as xr
from helpers import box, controller, finished

import riemann_moments as rm
from riemann_moments.units import is_si

MODEL, ONES = rm.Model(2, 0.1, units="SI"), np.ones((8, 6))


class Quantity(np.ndarray):
    """Like the arrays of astropy and unyt."""

    def __new__(cls, values, unit):
        array = np.asarray(values, float).view(cls)
        array.unit = unit
        return array

    def __array_finalize__(self, source):
        self.unit = getattr(source, "unit", None)


def labelled(values, unit):
    return xr.DataArray(values, dims=("x", "z")[: np.ndim(values)], attrs={"units": unit})


def edited(change):
    claw = controller(MODEL, [8, 6], tfinal=0.1)
    change(claw)
    claw.run()


def started(name, unit):
    state = rm.to_xarray(controller(MODEL, [8, 6]).solution)
    state[name].attrs["units"] = unit
    rm.setup(MODEL, box([8, 6]), start=state, tfinal=1)


ARGUMENTS = {
    "tfinal": lambda unit: controller(MODEL, [8], tfinal=Quantity(2, unit)),
    "output_times": lambda unit: controller(MODEL, [8], output_times=Quantity([1, 2], unit)),
    "a list of times": lambda unit: controller(MODEL, [8], output_times=[1, Quantity(2, unit)]),
    "density": lambda unit: controller(MODEL, [8, 6], density=Quantity(ONES, unit)),
    "labelled density": lambda unit: controller(MODEL, [8, 6], density=labelled(ONES, unit)),
    "a function": lambda unit: controller(MODEL, [8], density=lambda x: Quantity(x, unit)),
    "a coordinate": lambda unit: controller(
        MODEL, [2], density=xr.DataArray([1, 1], {"x": labelled([5, 15], unit)})
    ),
    "moments": lambda unit: controller(MODEL, [8], moments=Quantity(np.zeros(4), unit)),
    "velocity": lambda unit: controller(MODEL, [8, 6], velocity=(0, Quantity(ONES, unit))),
    "a dict": lambda unit: controller(MODEL, [8, 6], velocity={"w": labelled(ONES, unit)}),
    "box": lambda unit: rm.box(x=Quantity([0, 1, 8], unit)),
    "a length": lambda unit: rm.Cylinder(Quantity(10, unit), 1),
    "Dr": lambda unit: rm.Model(2, Quantity(1, unit)),
    "grad_u": lambda unit: rm.steady_state(MODEL, Quantity([[0, 0], [1, 0]], unit)),
    "times": lambda unit: rm.orientation_history(MODEL, np.zeros((2, 2)), Quantity([1], unit)),
    "k": lambda unit: rm.growth_rate(MODEL, labelled([1.0], unit)),
    "q": lambda unit: edited(lambda c: setattr(c.solution, "q", Quantity(c.solution.q, unit))),
    "dt_max": lambda unit: edited(lambda c: setattr(c.solver, "dt_max", Quantity(1, unit))),
    "gauges": lambda unit: controller(MODEL, [8]).grid.add_gauges(Quantity([[1]], unit)),
    "start's w": lambda unit: started("w", unit),
    "start's x": lambda unit: started("x", unit),
    "start's time": lambda unit: started("time", unit),
}


@pytest.mark.parametrize("argument", ARGUMENTS)
def test_a_unit_is_si_or_refused(argument):
    ARGUMENTS[argument]("m / s")
    with pytest.raises(rm.InputError, match="has the unit 'mm/s'"):
        ARGUMENTS[argument]("mm/s")


@pytest.mark.parametrize("resolution", ["ns", "s", "m"])
def test_numpys_durations_are_refused(resolution):
    minute = np.timedelta64(1, "m").astype(f"m8[{resolution}]")
    for keywords in ({"tfinal": minute}, {"output_times": [minute]}, {"num_output_times": minute}):
        with pytest.raises(rm.InputError, match="timedelta64"):
            controller(MODEL, [8], **keywords)


def test_which_units_are_si():
    si = ["", "1", "m s-1", "kg / m3", "kg/m**3", "meter / second", "Pa*s", "1/s", "m³", "seconds"]
    others = ["%", "percent", "mm", "ms", "min", "g/cm**3", "1000 m", "0.01", "1e-3 m", "degC", "h"]
    assert all(map(is_si, si)) and not any(map(is_si, others))


def test_our_own_datasets_serve_as_input():
    final = finished(controller(MODEL, [8, 6]))
    again = rm.setup(MODEL, box([8, 6]), density=final.rho, velocity=final, tfinal=1)
    np.testing.assert_array_equal(again.solution.q[0], final.rho)
