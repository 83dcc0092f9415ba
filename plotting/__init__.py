"""Pictures of a run. The three names in __all__ are public."""

from .figures import setplot
from .summaries import plot_distribution, plot_history

__all__ = ["plot_distribution", "plot_history", "setplot"]
