"""Results and templates to one document model, and its three writers."""
