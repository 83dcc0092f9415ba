"""Real particles and suspensions, in SI units."""
