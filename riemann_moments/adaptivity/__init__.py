"""Residuals of the closure, the choice of order, and the error bound."""
