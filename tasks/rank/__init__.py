"""Select the best scenario."""
