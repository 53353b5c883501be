"""The server, its background jobs and each visitor's session."""
