"""Where users meet a run: setup and resume, PyClaw's controller and solver, and setrun.py."""
