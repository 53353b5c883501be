"""Contrasts between worlds, evaluated on draws."""
