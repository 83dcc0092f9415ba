"""What does the computing: the bridge to Fortran, the cores and the MPI ranks."""
