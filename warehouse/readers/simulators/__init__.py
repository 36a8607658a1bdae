"""One reader per simulator's own format."""
