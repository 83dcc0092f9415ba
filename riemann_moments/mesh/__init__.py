"""Boxes, their walls, fields with ghost cells, and their transforms."""
