"""Ready analyses to run and copy, with their data and example models."""
