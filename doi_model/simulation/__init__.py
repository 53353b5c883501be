"""Synthetic experiments with known effects, and studies that fit many."""
