"""The fit: its model, its draws, and the estimands, clusters and diagnostics that come from them."""
