"""Pictures of the gap example."""

from riemann_moments import plotting


def setplot(plotdata=None):
    plotdata = plotting.setplot(plotdata)
    # Change or add figures here, as in any Clawpack setplot.py.
    return plotdata
