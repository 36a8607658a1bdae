"""The spec language: YAML text to checked steps."""
