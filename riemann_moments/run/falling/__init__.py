"""A second stepper, for periodic boxes: in a frame that falls with the rods."""
