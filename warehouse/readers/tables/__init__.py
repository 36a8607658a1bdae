"""Files that are tables: decoding, cells, and the roles of columns."""
