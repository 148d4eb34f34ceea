"""Registry files to rates: a module for each format, then selecting, summing and mapping."""
