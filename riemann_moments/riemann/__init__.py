"""The transport step: wave propagation on three kernels."""
