"""Question a stored run with nothing but its warehouse."""
