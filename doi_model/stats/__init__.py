"""Variances and least squares, on plain arrays."""
