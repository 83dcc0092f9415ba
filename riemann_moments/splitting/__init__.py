"""The Strang loop, its step control, and the PyClaw solvers around them."""
