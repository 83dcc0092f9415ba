"""Pictures of a run. The names in __all__ are public."""

from .fields import animate, plot_field
from .figures import setplot
from .history import plot_history
from .orientation import plot_distribution

__all__ = ["animate", "plot_distribution", "plot_field", "plot_history", "setplot"]
