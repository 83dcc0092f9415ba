"""The bridge to the Fortran kernels."""
