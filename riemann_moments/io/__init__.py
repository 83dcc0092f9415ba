"""Frames on disk, restart, and datasets. Knows nothing of how a step is taken."""
