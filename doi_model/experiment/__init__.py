"""An outcome and covariates, on a population with a design."""
