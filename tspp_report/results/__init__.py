"""The one long table of estimates that feeds every display."""
