"""From what users write to a controller that runs it."""
