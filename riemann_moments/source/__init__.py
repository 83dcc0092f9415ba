"""The source step, and translational diffusion."""
