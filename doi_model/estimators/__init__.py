"""Estimates that need no sampler: the regression, and those from the design alone."""
