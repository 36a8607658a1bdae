"""Drive a simulator until the steps have enough data."""
