"""The real experiments, and the reconstructed one."""
