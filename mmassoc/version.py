"""The release, and the version of the result files that it writes."""

__version__ = "0.3.0"
FORMAT = 3
