"""What moves rods between cells, beside the waves: diffusion, dispersion and repair."""
