"""Picks the source step. physics/terms.py holds the physics; each closure has its integrator."""

from ..mesh.grid import Grid
from ..physics.species import Species
from .integrator import Source
from .nonlinear import FusedNonlinearSource, NonlinearSource, method_for
from .truncated import FusedTruncatedSource, TruncatedSource


def source_for(kernel: str, species: Species, grid: Grid) -> Source:
    in_numpy = kernel == "python"
    if not species.stays_physical:
        return TruncatedSource(species, grid) if in_numpy else FusedTruncatedSource(species, grid)
    if in_numpy or method_for(species) is None:
        return NonlinearSource(species, grid)
    return FusedNonlinearSource(species, grid)
