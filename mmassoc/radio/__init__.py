"""Turns a deployment into zones: positions, path loss and the link budget.

This is the only package that computes with metres and decibels. It reads no files.
"""
