"""Users' files, read into tables, networks and experiments."""
