"""The periodic grid: its layout in memory, its transforms, and its division among ranks."""
