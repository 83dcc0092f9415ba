"""The moment system in a user's own PyClaw solver."""
