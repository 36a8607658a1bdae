"""Small simulation models behind the example specs."""
