"""Estimate the variance parameter, the limit of n Var(mean)."""
