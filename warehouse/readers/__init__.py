"""Turn output files into series."""
