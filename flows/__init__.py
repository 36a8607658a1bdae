"""From a spec to a plan to its execution."""
