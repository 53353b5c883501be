"""Questions put to the draws: effects, curves, clusters and subgroups."""
