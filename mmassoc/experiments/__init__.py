"""The library's verbs. Each takes a scenario, does the work, and returns a result."""
