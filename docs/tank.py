"""Draws the README's picture, from the frames that `make run` has written."""

import riemann_moments as rm

run = rm.open_run("_output_tank")
rm.plotting.plot_field(run, "rho", time=[0, 600, 1200, 2400, 3600]).savefig("_output_tank/tank.png")
print("the README's picture: _output_tank/tank.png")
