"""Regress the output on the scenarios' factors."""
