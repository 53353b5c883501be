"""Runs as files, and a folder of them."""
