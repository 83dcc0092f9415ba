"""Answers beside a single run: sweeps, error bars, convergence, stability and exact solutions."""
