"""Whether to believe a fit: model checks, design-based estimates, model comparison and sensitivity."""
