"""Prices that follow a signal of the backlog: the tight lower bound."""
