"""Plays batches of replications on threads, processes or a cluster, and carries policies there."""
