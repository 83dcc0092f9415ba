"""Fields to their modes and back, on FFTW."""
