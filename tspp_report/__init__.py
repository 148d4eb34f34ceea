"""Tissue-specific predictive performance reports for multi-cancer tests."""

__version__ = "1.1.0"
