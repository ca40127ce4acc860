"""Scenario, table and result files."""
