"""The views of the Effects page, one to a file."""
