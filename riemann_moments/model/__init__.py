"""The kinetic model in a Galerkin basis. Knows nothing of grids or PyClaw."""
