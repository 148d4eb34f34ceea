"""A table to the study's labelled counts."""
