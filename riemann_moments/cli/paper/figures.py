"""The paper's computed figures, each with a caption."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...analysis.riemann_problem import riemann_solution
from ...physics.model import Model
from .cases import by_characteristics, final, frames, sheared_state

Captioned = Iterator[tuple[str, Figure]]
LOW_ORDERS = (1, 2, 3)
RESIDUALS = {"C": "|R(2N+2)|", "S": "|R(2N+3)|"}


def _panels(titles: Sequence[str]) -> tuple[Figure, Any]:
    figure = Figure((max(6, 4 * len(titles)), 3.5), layout="constrained")
    row = [
        figure.add_subplot(1, len(titles), n, title=t, xlabel="x") for n, t in enumerate(titles, 1)
    ]
    return figure, row


def riemann() -> Captioned:
    x, model, high = np.linspace(-3, 3, 1200), Model(order=20, Dr=0), [(1, 20), (5, 20), (10, 20)]
    for ratios, pairs in (((1, 4), [(1, 2)]), ((1, 4), high), ((10, 40), high)):
        figure, row = _panels([f"N = {n}, M = {m}" for n, m in pairs])
        left, right = map(sheared_state, ratios)
        kinetic = by_characteristics(ratios, x, 5)
        for axes, (n, m) in zip(row, pairs, strict=True):
            axes.plot(x, kinetic, "k", label="kinetic")
            for (a, b), style in (((n, n), "r--"), ((m, m), "g:"), ((n, m), "b-.")):
                density = riemann_solution(model, left[: 2 * a + 1], right[: 2 * b + 1], x, 5)[0]
                axes.plot(x, density, style, linewidth=1, label=f"{a} | {b}")
            axes.legend(fontsize="small")
        caption = "The density of the Riemann problem at t = 5, between the steady states for "
        yield f"{caption}∂x w / Dr = {ratios[0]} and {ratios[1]}.", figure


def interface(cells: int) -> Captioned:
    runs = {n: final("interface", order=n, orders=n, cells=cells) for n in (*LOW_ORDERS, 20)}
    mixed = {"N = 3, 2 and 1 by region": final("interface", cells=cells)}

    def against_reference(cases: dict[str, xr.Dataset]) -> Figure:
        figure, row = _panels(list(cases))
        for axes, run in zip(row, cases.values(), strict=True):
            error = float(abs(run.rho - runs[20].rho).max())
            axes.plot(run.x, runs[20].rho, "k", label="N = 20")
            axes.plot(run.x, run.rho, "b-.", label=f"off by {error:.1e}")
            axes.legend(fontsize="small", loc="upper left")
        return figure

    uniform = {f"N = {n}": runs[n] for n in LOW_ORDERS}
    yield "The density of the thin layer at t = 50.", against_reference(uniform)
    groups = [[(n, part) for n in LOW_ORDERS] for part in RESIDUALS]
    for group in [*groups, [(20, part) for part in RESIDUALS]]:
        figure, row = _panels([f"{RESIDUALS[part]}, N = {n}" for n, part in group])
        for axes, (n, part) in zip(row, group, strict=True):
            axes.plot(runs[n].x, abs(runs[n].residuals.sel(component=part)), "b")
        yield "Residuals of the thin layer at t = 50, each on its own scale.", figure
    yield "The thin layer at t = 50, with the order chosen by region.", against_reference(mixed)


def droplet(cells: int) -> Captioned:
    def maps(fields: dict[str, xr.DataArray]) -> Figure:
        figure, row = _panels(list(fields))
        for axes, field in zip(row, fields.values(), strict=True):
            filled = axes.contourf(field.x, field.z, field.values.T, 20, cmap="YlOrBr")
            axes.set(ylabel="z", aspect=1)
            figure.colorbar(filled)
        return figure

    for Dr, times in ((1, (10, 15, 20)), (0.1, (5, 10, 15))):
        run = frames("droplet", Dr=Dr, cells=cells, output_times=times, tfinal=times[-1])
        series = {f"t = {t}": run.rho.sel(time=t) for t in times}
        yield f"The density of the droplet for Dr = {Dr}, N = 4.", maps(series)
        runs = {
            f"N = {n}": final("droplet", order=n, Dr=Dr, cells=cells, tfinal=times[-1])
            for n in LOW_ORDERS
        }
        where = f"of the droplet for Dr = {Dr} at t = {times[-1]}."
        densities = {f"{n}, smallest {float(r.rho.min()):.0e}": r.rho for n, r in runs.items()}
        yield f"The density {where}", maps(densities)
        sizes = {n: abs(r.residuals.sel(component="C")) for n, r in runs.items()}
        yield f"{RESIDUALS['C']} {where}", maps(sizes)
