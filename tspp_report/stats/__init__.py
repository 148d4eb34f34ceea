"""A module per method: arrays in, estimates out. Leading axes are batches."""
