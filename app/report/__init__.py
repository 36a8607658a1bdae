"""A run as one HTML page, and its figures for Python."""
