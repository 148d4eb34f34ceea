"""What the analyst is told, as opposed to what is filed."""
