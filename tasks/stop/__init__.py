"""Say how much more to simulate."""
