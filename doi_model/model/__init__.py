"""An experiment, a μ and priors, turned into the sampler's arrays."""
