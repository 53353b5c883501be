"""Widgets that ask for data, a design, μ or priors."""
