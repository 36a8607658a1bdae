"""Processes with known answers, and trials that measure a chain of methods on them."""
