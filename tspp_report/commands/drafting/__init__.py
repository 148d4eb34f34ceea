"""A study file drafted for the user's own files, with what is unsure marked."""
