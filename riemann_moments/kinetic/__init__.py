"""The kinetic equation itself, to measure the moment systems against."""
