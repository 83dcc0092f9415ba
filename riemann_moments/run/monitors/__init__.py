"""Checks and measures that watch a run, and never change it."""
