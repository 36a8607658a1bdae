"""Decide where the warm-up ends."""
