"""Picks the source step. physics/terms.py holds the physics; each closure has its integrator."""

from ..mesh.grid import Grid
from ..physics.species import Species
from .aligned import AlignedSource, FusedAlignedSource
from .integrator import Source
from .truncated import FusedTruncatedSource, TruncatedSource


def source_for(kernel: str, species: Species, grid: Grid) -> Source:
    in_numpy = kernel == "python"
    if species.closure == "aligned":
        return AlignedSource(species, grid) if in_numpy else FusedAlignedSource(species, grid)
    return TruncatedSource(species, grid) if in_numpy else FusedTruncatedSource(species, grid)
