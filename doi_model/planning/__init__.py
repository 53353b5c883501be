"""Before an experiment: comparing designs, and drawing the assignment."""
