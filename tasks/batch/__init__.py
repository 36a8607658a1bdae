"""Choose a batch size."""
