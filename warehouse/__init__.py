"""The DuckDB file: its schema, what is stored in it, and the readers that feed it."""
