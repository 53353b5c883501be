"""The compiled sweeps and the chain driver: arrays in, arrays out."""
