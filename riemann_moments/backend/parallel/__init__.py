"""The processes and cores that share a run."""
