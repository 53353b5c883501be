"""Readers, saved runs and exports."""
