"""Any file to one kind of table: decoding, cells, headers and shapes."""
