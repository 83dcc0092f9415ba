"""The equations: particles, their orientation's moments, closures, and the problem of a run."""
