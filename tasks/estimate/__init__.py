"""Point estimates with confidence intervals."""
