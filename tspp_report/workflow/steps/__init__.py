"""A function for each kind of job. It reads what earlier jobs kept, calls one layer, and writes."""
