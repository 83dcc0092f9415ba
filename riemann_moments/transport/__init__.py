"""What moves rods from cell to cell: waves, the floor, diffusion, and the repair of ρ < 0."""
