"""Limits that cover a stated share of the output."""
