"""What labels are known to mean. The words are in the data files here, each with its source."""
