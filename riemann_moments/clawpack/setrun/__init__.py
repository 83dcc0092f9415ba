"""From a Clawpack setrun.py, and settings by name, to a controller."""
