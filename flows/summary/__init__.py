"""A run's answers in the analyst's words, for the terminal, Prefect, notebooks and the report."""
