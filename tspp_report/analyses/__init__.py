"""Counts and settings to rows of results."""
