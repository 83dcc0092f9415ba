"""A run without PyClaw: its state, steppers, initial data, monitors and restart."""
