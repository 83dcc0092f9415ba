"""Many cases, on any executor, each stored once. Start with sweep.py."""
