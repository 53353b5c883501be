"""A run of the sampler, its convergence, and many runs side by side."""
