"""The relaxation with a price for each zone and size, solved on a grid of queue lengths.

It serves links, Poisson users and huge files. See docs/background/lagrangian.md.
"""
