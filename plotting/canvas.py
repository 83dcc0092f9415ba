"""Figures that show in a notebook or a window, and need neither."""

import io
import sys
import threading
from typing import Any, Literal

import matplotlib
from matplotlib.figure import Figure

FILE_BACKENDS = {"agg", "cairo", "pdf", "pgf", "ps", "svg", "template"}

Layout = Literal["constrained", "compressed"]  # the second suits one axes of a fixed shape


class Picture(Figure):
    """A figure that a notebook shows as the value of a cell, once, with or without pyplot."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png")
        return png.getvalue()

    def _repr_mimebundle_(self, **wanted: Any) -> dict[str, Any]:
        """Called whenever a notebook shows this."""
        self.leave_pyplot()
        return {}

    def leave_pyplot(self) -> None:
        """In a notebook, pyplot would show this once more at the end of the cell."""
        if self.canvas.manager and "inline" in matplotlib.get_backend():
            sys.modules["matplotlib.pyplot"].close(self)


def new_figure(width: float, height: float, layout: Layout = "constrained") -> Figure:
    """Sizes are in inches. If the user works with pyplot and a screen, `plt.show()` shows it."""
    pyplot = sys.modules.get("matplotlib.pyplot")
    is_main = threading.current_thread() is threading.main_thread()
    if pyplot and is_main and matplotlib.get_backend().lower() not in FILE_BACKENDS:
        return pyplot.figure(figsize=(width, height), layout=layout, FigureClass=Picture)
    return Picture((width, height), layout=layout)
