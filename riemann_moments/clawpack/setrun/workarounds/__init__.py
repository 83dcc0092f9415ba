"""What rare setrun.py files need: imports, a working folder, and a watch on clawdata."""
