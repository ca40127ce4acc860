"""Stations that are paid a price for each file: the lower bound, and the policy it suggests."""
