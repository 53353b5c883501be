"""The Simulation lab's two studies."""
