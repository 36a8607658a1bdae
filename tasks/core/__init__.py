"""What every method is given, returns and declares."""
